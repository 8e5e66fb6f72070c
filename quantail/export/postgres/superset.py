"""Writes the dashboard as a ZIP file that Apache Superset imports, with a dataset for each table that it reads."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_URL, uuid5
from zipfile import ZIP_DEFLATED, ZipFile

from quantail import sql
from quantail.core import relations
from quantail.core.errors import OptionError
from quantail.export.postgres.address import Address, refuse_misplaced
from quantail.export.postgres.dashboard import CHARTS, FILTER_DATASET, FILTERS, ROWS, TITLE, Chart
from quantail.export.postgres.tables import postgres_type
from quantail.export.postgres.transaction import check_schema_name

# Superset asks for the password where it finds this.
PASSWORD_MASK = "X" * 10

Document = dict[str, Any]


@dataclass(frozen=True)
class _Bundle:
    address: Address
    schema: str

    def uuid(self, *names: str) -> str:
        """The same in every export, so that importing again updates the dashboard instead of adding one."""
        return str(uuid5(NAMESPACE_URL, json.dumps([self.address.without_secrets(), *names])))

    def dataset_uuid(self, name: str) -> str:
        return self.uuid(self.schema, "dataset", name)

    def database(self) -> Document:
        return {
            "database_name": f"quantail ({self.address.without_secrets().removeprefix('postgresql://').split('?')[0]})",
            "sqlalchemy_uri": self.address.without_secrets(PASSWORD_MASK),
            "expose_in_sqllab": True,
            "allow_dml": False,
            "extra": {},
            "uuid": self.uuid(),
        }

    def dataset(self, chart: Chart) -> Document:
        name, relation = chart.dataset, relations.get(chart.relation)
        # Superset refuses a subquery in a chart's filter, but takes one in a dataset.
        schema = sql.identifier(self.schema)
        query = sql.query("postgres/of_default_model", schema=schema, relation=relation.name)
        columns = [
            {
                "column_name": column,
                "type": postgres_type(kind).upper(),
                "description": comment,
                "is_dttm": kind in ("date", "timestamptz"),
                "groupby": True,
                "filterable": True,
            }
            for column, kind, comment in relation.columns
        ]
        return {
            # On SQLite, Superset allows a name once in all its databases, and `forecasts` may well be taken.
            "table_name": f"{self.schema}_{name}",
            "schema": self.schema,
            "sql": query if chart.default_model_only else f"select * from {schema}.{relation.name}",
            "description": relation.about,
            "main_dttm_col": "date" if any(column.name == "date" for column in relation.columns) else None,
            "columns": columns,
            "metrics": [{"metric_name": "count", "expression": "count(*)"}],
            "uuid": self.dataset_uuid(name),
            "database_uuid": self.uuid(),
        }

    def chart(self, chart: Chart) -> Document:
        return {
            "slice_name": chart.title,
            "description": chart.about,
            "viz_type": chart.form["viz_type"],
            "params": chart.form,
            "uuid": self.uuid(self.schema, "chart", chart.title),
            "dataset_uuid": self.dataset_uuid(chart.dataset),
        }

    def layout(self) -> Document:
        rows = {f"ROW-{number}": row for number, row in enumerate(ROWS, 1)}
        nodes: Document = {"ROOT_ID": {"type": "ROOT", "children": ["GRID_ID"]}}
        nodes["GRID_ID"] = {"type": "GRID", "children": list(rows), "parents": ["ROOT_ID"]}
        for name, row in rows.items():
            parents, children = ["ROOT_ID", "GRID_ID"], [f"CHART-{_number(chart)}" for chart in row]
            background = {"background": "BACKGROUND_TRANSPARENT"}
            nodes[name] = {"type": "ROW", "children": children, "parents": parents, "meta": background}
            for child, chart in zip(children, row, strict=True):
                meta = {"chartId": _number(chart), "uuid": self.chart(chart)["uuid"], "sliceName": chart.title}
                meta |= {"width": chart.width, "height": chart.height}
                nodes[child] = {"type": "CHART", "children": [], "parents": [*parents, name], "meta": meta}
        return {"DASHBOARD_VERSION_KEY": "v2"} | {name: node | {"id": name} for name, node in nodes.items()}

    def filter(self, column: str) -> Document:
        unfiltered = [
            _number(chart)
            for chart in CHARTS
            if (chart.is_overview and column == "symbol")
            or column not in (other.name for other in relations.get(chart.relation).columns)
        ]
        return {
            "id": f"NATIVE_FILTER-{column}",
            "type": "NATIVE_FILTER",
            "name": column.capitalize(),
            "filterType": "filter_select",
            "targets": [{"datasetUuid": self.dataset_uuid(FILTER_DATASET), "column": {"name": column}}],
            "controlValues": {
                "multiSelect": False,
                "enableEmptyFilter": True,
                "defaultToFirstItem": True,
                "sortAscending": FILTERS[column],
            },
            "requiredFirst": True,
            "defaultDataMask": {"extraFormData": {}, "filterState": {}, "ownState": {}},
            "cascadeParentIds": [],
            "scope": {"rootPath": ["ROOT_ID"], "excluded": unfiltered},
        }

    def dashboard(self) -> Document:
        return {
            "dashboard_title": f"{TITLE} ({self.schema})",
            "published": True,
            "uuid": self.uuid(self.schema, "dashboard"),
            "position": self.layout(),
            "metadata": {
                "native_filter_configuration": list(map(self.filter, FILTERS)),
                "filter_bar_orientation": "HORIZONTAL",
                "cross_filters_enabled": False,
                "label_colors": {"return": "#9aa5b1", "VaR": "#d9730d", "ES": "#b3261e"},
            },
        }

    def documents(self) -> dict[str, Document]:
        return {
            "metadata": {"type": "Dashboard"},
            "databases/quantail": self.database(),
            **{f"datasets/quantail/{chart.dataset}": self.dataset(chart) for chart in CHARTS},
            **{f"charts/{_number(chart)}_{chart.relation}": self.chart(chart) for chart in CHARTS},
            "dashboards/tail_risk": self.dashboard(),
        }


def _number(chart: Chart) -> int:
    return CHARTS.index(chart) + 1


def write_bundle(path: Path, address: str | None, schema: str) -> None:
    """`address` is where Superset finds the database. A password in it is left out."""
    refuse_misplaced(schema=schema, output=path)
    check_schema_name(schema)
    if path.suffix.lower() != ".zip":
        raise OptionError(f"{path}: the dashboard's name must end in .zip")
    documents = _Bundle(Address.parse(address), schema).documents()
    try:
        with ZipFile(path, "w", ZIP_DEFLATED) as bundle:
            for name, document in documents.items():
                # JSON is valid YAML.
                text = json.dumps(document | {"version": "1.0.0"}, indent=2, ensure_ascii=False)
                bundle.writestr(f"quantail/{name}.yaml", text)
    except OSError as error:
        raise OptionError(f"cannot write {path}: {error.strerror}") from None
