"""From a table and a distribution over DAGs to the node models that answer queries."""
