//! Tests of f and its Jacobian.
