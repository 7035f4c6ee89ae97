"""The dashboards as code. `python -m grafana` writes their JSON into grafana/dashboards."""
