-- Tryton's production orders, with those that have ended lately.
SELECT p.number AS "Order",
       t.name AS "Product",
       p.quantity AS "Quantity",
       p.planned_date AS "Due",
       CASE WHEN p.state IN ('done', 'cancelled') THEN p.state ELSE 'open' END AS "Order status"
FROM production p
JOIN product_product v ON v.id = p.product
JOIN product_template t ON t.id = v.template
WHERE p.state IN ('waiting', 'assigned', 'running')
   OR (p.state IN ('done', 'cancelled') AND p.number IS NOT NULL AND p.write_date > now() - interval '14 days')
