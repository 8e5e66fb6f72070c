"""The dashboard's file, and its queries on a real database. Superset itself is too large to install for a test."""

import json
from zipfile import ZipFile

import quantail
from quantail.export.postgres.superset import write_bundle
from quantail.export.postgres.sync import publish
from tests.support import command


def documents(path):
    with ZipFile(path) as bundle:
        return {name.removeprefix("quantail/"): json.loads(bundle.read(name)) for name in bundle.namelist()}


def by_uuid(found, folder):
    return {document["uuid"]: document for name, document in found.items() if name.startswith(folder)}


def query_of(chart, dataset):
    """What Superset asks for, but for its limits and aliases."""
    form = chart["params"]
    shown = form.get("all_columns") or [*filter(None, [form.get("x_axis")]), *form["groupby"]]
    columns = {column["column_name"]: column.get("expression", column["column_name"]) for column in dataset["columns"]}
    labels = {metric["label"] for metric in form.get("metrics", [])}
    metrics = [metric["sqlExpression"] for metric in form.get("metrics", [])]
    order = [json.loads(pair)[0] for pair in form.get("order_by_cols", [])] or shown
    assert set(form.get("column_config", ())) - labels <= set(shown) <= set(columns)
    assert not any("select" in one["sqlExpression"] for one in form["adhoc_filters"]), "Superset refuses subqueries"
    named = [f"{columns[name]} as {name}" for name in shown]
    return f"""select {", ".join(named + metrics)} from ({dataset["sql"]}) as dataset
        where {" and ".join(f"({one['sqlExpression']})" for one in form["adhoc_filters"])}
        {f"group by {', '.join(shown)}" if metrics else ""} order by {", ".join(order)}"""


def test_every_chart_finds_rows_in_the_published_tables(copy, database, tmp_path):
    (copy.root / "positions.csv").write_text("symbol,quantity,desk\nA,1000,Long\nB,-500,Short\n")
    quantail.add_portfolio(copy.root, "FUND", copy.root / "positions.csv")
    copy.configure('[portfolios.FUND.limits]\ndaily = { measure = "var", amount = 1 }')
    copy.configure("[portfolios.FUND.stress]\nfall = { shocks = { A = -0.2 } }")
    copy.refresh()
    publish(copy.root, database.address, schema="Risk desk")
    write_bundle(tmp_path / "dashboard.zip", database.address, "Risk desk")
    found = documents(tmp_path / "dashboard.zip")
    datasets, charts = by_uuid(found, "datasets"), by_uuid(found, "charts")
    for chart in charts.values():
        assert database.run(query_of(chart, datasets[chart["dataset_uuid"]])), chart["slice_name"]
    [dashboard] = by_uuid(found, "dashboards").values()
    placed = [node["meta"]["uuid"] for name, node in dashboard["position"].items() if name.startswith("CHART")]
    assert sorted(placed) == sorted(charts)
    # A portfolio's chart must not shrink to the chosen symbol, nor a warehouse without portfolios wait for one.
    filters = {one["name"]: one for one in dashboard["metadata"]["native_filter_configuration"]}
    nodes = [node for name, node in dashboard["position"].items() if name.startswith("CHART")]
    in_tab = {node["meta"]["chartId"] for node in nodes if "TAB-Portfolios" in node["parents"]}
    assert len(in_tab) == 7 and in_tab <= set(filters["Symbol"]["scope"]["excluded"])
    assert not in_tab & set(filters["Portfolio"]["scope"]["excluded"]) and not filters["Portfolio"]["requiredFirst"]
    for [target] in (one["targets"] for one in dashboard["metadata"]["native_filter_configuration"]):
        assert target["column"]["name"] in [one["column_name"] for one in datasets[target["datasetUuid"]]["columns"]]


def test_the_file_holds_no_password_and_keeps_its_ids(tmp_path):
    done = command("superset", "postgresql://me:hunter@127.0.0.1/risk?sslmode=require&password=hunter", cwd=tmp_path)
    found = documents(tmp_path / "quantail-superset.zip")
    assert "hunter" not in json.dumps(found) + done.stdout + done.stderr
    uri = found["databases/quantail.yaml"]["sqlalchemy_uri"]
    assert uri == "postgresql://me:XXXXXXXXXX@127.0.0.1/risk?sslmode=require"
    write_bundle(tmp_path / "again.zip", "postgresql://me@127.0.0.1/risk?sslmode=require", "quantail")
    assert documents(tmp_path / "again.zip") == found
