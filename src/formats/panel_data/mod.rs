//! What EDIDs, profiles and meter files say about a panel.
