apiVersion: 1
providers:
  - name: nowait
    type: file
    folder: nowait
    options:
      path: /etc/grafana/dashboards
