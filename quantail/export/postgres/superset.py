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
from quantail.export.postgres.dashboard import CHARTS, FILTERS, SHARES, TABS, TITLE, Chart, Filter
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
        columns += [
            {"column_name": f"{column}_share", "type": "DOUBLE PRECISION", "expression": SHARES[column]}
            for column, _, _ in relation.columns
            if column in SHARES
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
        nodes: Document = {}

        def add(kind: str, name: str, parents: list[str], **meta: Any) -> list[str]:
            """Returns the parents of the new node's children."""
            nodes[name] = {"type": kind, "id": name, "children": [], "parents": parents, "meta": meta}
            if parents:
                nodes[parents[-1]]["children"].append(name)
            return [*parents, name]

        in_tabs = add("TABS", "TABS-1", add("GRID", "GRID_ID", add("ROOT", "ROOT_ID", [])))
        for title, rows in TABS.items():
            in_tab = add("TAB", f"TAB-{title}", in_tabs, text=title)
            for row in rows:
                in_row = add("ROW", f"ROW-{_number(row[0])}", in_tab, background="BACKGROUND_TRANSPARENT")
                for chart in row:
                    meta = {"chartId": _number(chart), "uuid": self.chart(chart)["uuid"], "sliceName": chart.title}
                    add("CHART", f"CHART-{_number(chart)}", in_row, width=chart.width, height=chart.height, **meta)
        return {"DASHBOARD_VERSION_KEY": "v2"} | nodes

    def filter(self, choice: Filter) -> Document:
        column = choice.column
        unfiltered = [
            _number(chart)
            for chart in CHARTS
            if column in chart.ignores or column not in (other.name for other in relations.get(chart.relation).columns)
        ]
        return {
            "id": f"NATIVE_FILTER-{column}",
            "type": "NATIVE_FILTER",
            "name": column.capitalize(),
            "filterType": "filter_select",
            "targets": [{"datasetUuid": self.dataset_uuid(choice.dataset), "column": {"name": column}}],
            "controlValues": {
                "multiSelect": False,
                "enableEmptyFilter": choice.is_required,
                "defaultToFirstItem": choice.is_required,
                "sortAscending": choice.is_ascending,
            },
            "requiredFirst": choice.is_required,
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
