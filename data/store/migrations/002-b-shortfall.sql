-- The shortfall of provisions in a bank's light, its asset quality, and the challengers' lights.

ALTER TABLE result.figures ADD COLUMN provision_shortfall DOUBLE;
ALTER TABLE result.figures ADD COLUMN provision_addon DOUBLE;
ALTER TABLE result.figures ADD COLUMN total_risk DOUBLE;
ALTER TABLE result.figures ADD COLUMN unprovided_utilisation DOUBLE;
ALTER TABLE result.figures ADD COLUMN unprovided_light TEXT;
ALTER TABLE result.figures ADD COLUMN npl_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN texas_ratio DOUBLE;
ALTER TABLE result.challengers ADD COLUMN utilisation DOUBLE;
ALTER TABLE result.challengers ADD COLUMN light TEXT;
