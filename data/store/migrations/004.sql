-- Who answers for a loan, and which collateral the large-exposure limit accepts.

ALTER TABLE input.register ADD COLUMN parent_id TEXT;
ALTER TABLE input.register ADD COLUMN head_office_id TEXT;
ALTER TABLE input.register ADD COLUMN esa_code TEXT;
ALTER TABLE input.register ADD COLUMN joint_liability DOUBLE;
ALTER TABLE input.register ADD COLUMN collateral_type TEXT;
ALTER TABLE input.register ADD COLUMN property_value DOUBLE;
ALTER TABLE input.register ADD COLUMN eligible_collateral DOUBLE;
ALTER TABLE input.register ADD COLUMN unknown_collateral DOUBLE;
ALTER TABLE input.register ADD COLUMN guaranteed DOUBLE;
ALTER TABLE input.register ADD COLUMN guarantor_id TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_name TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_group_id TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_country TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_nace TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_esa_code TEXT;

ALTER TABLE result.large_exposures ADD COLUMN guaranteed_amount DOUBLE;
ALTER TABLE result.large_exposures ADD COLUMN unknown_collateral DOUBLE;
ALTER TABLE result.large_exposures ADD COLUMN possible_share DOUBLE;
ALTER TABLE result.large_exposures ADD COLUMN possible_breach BOOLEAN;
