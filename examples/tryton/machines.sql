-- Each work center that has a category is a machine of that group.
SELECT w.name AS "Machine", c.name AS "Work center", 'mon-fri 06:00-22:00' AS "Shifts"
FROM production_work_center w
JOIN production_work_center_category c ON c.id = w.category
WHERE w.active
