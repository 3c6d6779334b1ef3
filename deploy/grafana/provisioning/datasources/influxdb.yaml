# InfluxQL on InfluxDB 1.x, with values from Grafana's environment. docs/grafana.md has the form for 2.x and 3.x.
apiVersion: 1

datasources:
  - name: Substation InfluxDB
    uid: substation-influxdb
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    user: grafana
    editable: false
    jsonData:
      version: InfluxQL
      dbName: substation
      httpMode: GET
    secureJsonData:
      password: $INFLUXDB_READ_PASSWORD
