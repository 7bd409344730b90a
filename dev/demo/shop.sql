CREATE DATABASE shop CHARACTER SET utf8mb4;
USE shop;

CREATE TABLE customers (
  id INT PRIMARY KEY AUTO_INCREMENT,
  name VARCHAR(80) NOT NULL,
  city VARCHAR(80)
);

CREATE TABLE products (
  sku VARCHAR(20) PRIMARY KEY,
  title VARCHAR(80) NOT NULL,
  price DECIMAL(8, 2) NOT NULL
);

CREATE TABLE orders (
  id BIGINT PRIMARY KEY AUTO_INCREMENT,
  customer_id INT NOT NULL,
  sku VARCHAR(20) NOT NULL,
  status ENUM('placed', 'shipped') NOT NULL DEFAULT 'placed',
  placed_at TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP
);

INSERT INTO customers (name, city) VALUES ('Harbour Cafe', 'Bergen'), ('Mill Bakery', 'Porto'), ('Corner Books', NULL);
INSERT INTO products VALUES ('KETTLE', 'Steel kettle', 39.90), ('MUG', 'Enamel mug', 8.50), ('TEA', 'Green tea', 6.25);
INSERT INTO orders (customer_id, sku, status) VALUES (1, 'KETTLE', 'shipped'), (2, 'TEA', 'placed');
