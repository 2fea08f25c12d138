CREATE TABLE staff (id INTEGER PRIMARY KEY, team TEXT NOT NULL, email TEXT UNIQUE, password TEXT);
CREATE TABLE shifts (id INTEGER PRIMARY KEY, worker TEXT REFERENCES staff (email), hours INTEGER);
CREATE TABLE audit_log (at TEXT, action TEXT);
CREATE VIEW logins AS SELECT email, password AS secret FROM staff;
INSERT INTO staff VALUES (1, 'Support', 'support@shop.example', 'hash-8f14e45f'), (2, 'Billing', 'billing@shop.example', 'hash-c9f0f895');
INSERT INTO shifts VALUES (1, 'support@shop.example', 8), (2, 'support@shop.example', 6), (3, 'billing@shop.example', 7);
