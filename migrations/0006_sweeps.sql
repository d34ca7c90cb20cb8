-- These tables keep rows for weeks, and each sweep would read them whole.
CREATE INDEX budgets_by_expiry ON budgets (expires_at);
CREATE INDEX agent_notifications_by_expiry ON agent_notifications (expires_at);
CREATE INDEX agent_deliveries_by_expiry ON agent_deliveries (expires_at);
