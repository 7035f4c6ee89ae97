-- The works of those orders. Tryton has no standard times, so they come from a table of the plant's own.
SELECT p.number AS "Order",
       row_number() OVER (PARTITION BY p.id ORDER BY w.sequence, w.id) AS "Sequence",
       o.name AS "Operation",
       c.name AS "Work center",
       s.setup_minutes AS "Setup (min)",
       s.piece_minutes AS "Run (min/pc)",
       CASE w.state WHEN 'finished' THEN 'done' WHEN 'done' THEN 'done' WHEN 'running' THEN 'running' ELSE 'open' END AS "Status"
FROM production_work w
JOIN production p ON p.id = w.production
JOIN production_routing_operation o ON o.id = w.operation
LEFT JOIN production_work_center_category c ON c.id = o.work_center_category
LEFT JOIN standard_time s ON s.operation = o.name
WHERE p.state IN ('waiting', 'assigned', 'running')
