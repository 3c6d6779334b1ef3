apiVersion: 1

providers:
  - name: Substation Monitor
    folder: Substation Monitor
    type: file
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards
