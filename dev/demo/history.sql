CREATE TABLE reviews (
  id INT PRIMARY KEY,
  sku VARCHAR(20) NOT NULL,
  stars TINYINT NOT NULL,
  written_on DATE NOT NULL
);

CREATE TABLE visits (
  id BIGINT PRIMARY KEY,
  page VARCHAR(40) NOT NULL,
  seen_at DATETIME NOT NULL
);

SET SESSION cte_max_recursion_depth = 200000;

INSERT INTO visits
  WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 200000)
  SELECT n, ELT(1 + n % 4, '/', '/kettle', '/mug', '/tea'), NOW() - INTERVAL 200000 - n MINUTE FROM numbers;

INSERT INTO reviews
  SELECT id, ELT(1 + id % 3, 'KETTLE', 'MUG', 'TEA'), 3 + id % 3, DATE(seen_at) FROM visits WHERE id <= 20000;

ANALYZE TABLE reviews, visits;
