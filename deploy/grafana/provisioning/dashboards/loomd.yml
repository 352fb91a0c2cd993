apiVersion: 1
providers:
  - name: loomd
    type: file
    options:
      path: /etc/grafana/dashboards
