# Any flag of `nowait serve`, as its variable. Passwords and the HTTP token belong in a Secret named nowait.
apiVersion: v1
kind: ConfigMap
metadata:
  name: nowait
  labels:
    app.kubernetes.io/name: nowait
data:
  NOWAIT_KAFKA: kafka:9092
  # For a floor that reports each start and finish. Where it does not, leave out the next four.
  NOWAIT_FEEDBACK: reported
  NOWAIT_PROMISE: sequence
  NOWAIT_WINDOW: 30m
  NOWAIT_LEARN: "true"
  NOWAIT_WORKERS: "1" # one fewer than the CPU request, which leaves a core for the answers
