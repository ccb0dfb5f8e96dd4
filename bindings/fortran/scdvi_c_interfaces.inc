! Part of module scdvi: the functions of scdvi.h. An array that may be NULL is a c_ptr.

  integer, parameter :: scdvi_index_32 = 16, scdvi_index_64 = 32, scdvi_one_based = 256, &
                        scdvi_triangle = 512
  integer, parameter :: scdvi_answer_diagonal = 1, scdvi_answer_dense = 2, &
                        scdvi_answer_normals = 3, scdvi_answer_pair = 4

  ! The signatures that several functions share.
  abstract interface
    integer(c_int64_t) function c_count() bind(c)
      import
    end function
    integer(c_int) function c_set_callback(s, callback, data) bind(c)
      import
      type(c_ptr), value :: s, data
      type(c_funptr), value :: callback
    end function
    integer(c_int) function c_set_linear(s, setup, solve, data) bind(c)
      import
      type(c_ptr), value :: s, data
      type(c_funptr), value :: setup, solve
    end function
    integer(c_int) function c_set_inclusion(s, form, approximation, subspace, data) bind(c)
      import
      type(c_ptr), value :: s, data
      integer(c_int), value :: form
      type(c_funptr), value :: approximation, subspace
    end function
    integer(c_int) function c_set_affine(s, matrix, offset) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), intent(in) :: matrix(*), offset(*)
    end function
    integer(c_int) function c_add_blocks(s, first, blocks, size, each) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int64_t), value :: first, blocks, size
      real(c_double), intent(in) :: each(*)
    end function
    integer(c_int) function c_add_centered(s, first, blocks, size, each, center) bind(c)
      import
      type(c_ptr), value :: s, center
      integer(c_int64_t), value :: first, blocks, size
      real(c_double), intent(in) :: each(*)
    end function
    integer(c_int) function c_write_vector(s, out) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), intent(inout) :: out(*)
    end function
    integer(c_int) function c_differentiate(s, count, from, to) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: from(*)
      real(c_double), intent(inout) :: to(*)
    end function
  end interface

  procedure(c_count), bind(c, name='scdvi_option_count') :: c_option_count
  procedure(c_count), bind(c, name='scdvi_statistic_count') :: c_statistic_count
  procedure(c_set_callback), bind(c, name='scdvi_set_function') :: c_set_function
  procedure(c_set_callback), bind(c, name='scdvi_set_jacobian_dense') :: c_set_jacobian_dense
  procedure(c_set_callback), bind(c, name='scdvi_set_jacobian_sparse') :: c_set_jacobian_sparse
  procedure(c_set_callback), bind(c, name='scdvi_set_fallback') :: c_set_fallback
  procedure(c_set_callback), bind(c, name='scdvi_set_reduction') :: c_set_reduction
  procedure(c_set_callback), bind(c, name='scdvi_set_monitor') :: c_set_monitor
  procedure(c_set_callback), bind(c, name='scdvi_set_log') :: c_set_log
  procedure(c_set_callback), bind(c, name='scdvi_set_interrupt') :: c_set_interrupt
  procedure(c_write_vector), bind(c, name='scdvi_get_multipliers') :: c_get_multipliers
  procedure(c_set_linear), bind(c, name='scdvi_set_linear_solver') :: c_set_linear_solver
  procedure(c_set_linear), bind(c, name='scdvi_set_preconditioner') :: c_set_preconditioner
  procedure(c_set_inclusion), bind(c, name='scdvi_set_inclusion_dense') :: c_set_inclusion_dense
  procedure(c_set_inclusion), bind(c, name='scdvi_set_inclusion_sparse') :: c_set_inclusion_sparse
  procedure(c_set_affine), bind(c, name='scdvi_set_affine_dense') :: c_set_affine_dense
  procedure(c_set_affine), bind(c, name='scdvi_set_affine_sparse') :: c_set_affine_sparse
  procedure(c_add_blocks), bind(c, name='scdvi_add_cone') :: c_add_cone
  procedure(c_add_blocks), bind(c, name='scdvi_add_coulomb') :: c_add_coulomb
  procedure(c_add_blocks), bind(c, name='scdvi_add_simplex') :: c_add_simplex
  procedure(c_add_centered), bind(c, name='scdvi_add_norm') :: c_add_norm
  procedure(c_add_centered), bind(c, name='scdvi_add_ball') :: c_add_ball
  procedure(c_write_vector), bind(c, name='scdvi_solve') :: c_solve
  procedure(c_write_vector), bind(c, name='scdvi_get_residual') :: c_get_residual
  procedure(c_write_vector), bind(c, name='scdvi_get_subgradient') :: c_get_subgradient
  procedure(c_write_vector), bind(c, name='scdvi_get_certificate') :: c_get_certificate
  procedure(c_write_vector), bind(c, name='scdvi_get_active_set') :: c_get_active_set
  procedure(c_differentiate), bind(c, name='scdvi_sensitivity') :: c_sensitivity
  procedure(c_differentiate), bind(c, name='scdvi_sensitivity_adjoint') :: c_sensitivity_adjoint

  interface
    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
    type(c_ptr) function c_version() bind(c, name='scdvi_version')
      import
    end function
    type(c_ptr) function c_status_text(code) bind(c, name='scdvi_status_text')
      import
      integer(c_int), value :: code
    end function
    integer(c_int) function c_solver_new(n, s) bind(c, name='scdvi_solver_new')
      import
      integer(c_int64_t), value :: n
      type(c_ptr), intent(inout) :: s
    end function
    subroutine c_solver_free(s) bind(c, name='scdvi_solver_free')
      import
      type(c_ptr), value :: s
    end subroutine
    type(c_ptr) function c_last_error(s) bind(c, name='scdvi_last_error')
      import
      type(c_ptr), value :: s
    end function
    integer(c_int) function c_set_index_base(s, base) bind(c, name='scdvi_set_index_base')
      import
      type(c_ptr), value :: s
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_typical_sizes(s, x, f) bind(c, name='scdvi_set_typical_sizes')
      import
      type(c_ptr), value :: s, x, f
    end function
    integer(c_int) function c_set_near_null_space(s, count, vectors) &
        bind(c, name='scdvi_set_near_null_space')
      import
      type(c_ptr), value :: s
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_get_cause(s, cause, worst) bind(c, name='scdvi_get_cause')
      import
      type(c_ptr), value :: s
      integer(c_int), intent(inout) :: cause
      integer(c_int64_t), intent(inout) :: worst
    end function
    integer(c_int) function c_set_pattern(s, format, entries, rows, columns) &
        bind(c, name='scdvi_set_pattern')
      import
      type(c_ptr), value :: s, rows, columns
      integer(c_int), value :: format
      integer(c_int64_t), value :: entries
    end function
    integer(c_int) function c_set_map(s, outputs, format, entries, rows, columns, values, offset) &
        bind(c, name='scdvi_set_map')
      import
      type(c_ptr), value :: s, rows, columns, values, offset
      integer(c_int), value :: format
      integer(c_int64_t), value :: outputs, entries
    end function
    integer(c_int) function c_set_multipliers(s, start) bind(c, name='scdvi_set_multipliers')
      import
      type(c_ptr), value :: s
      real(c_double), intent(in) :: start(*)
    end function
    integer(c_int) function c_set_jacobian_low_rank(s, rank, jacobian, data) &
        bind(c, name='scdvi_set_jacobian_low_rank')
      import
      type(c_ptr), value :: s, data
      integer(c_int64_t), value :: rank
      type(c_funptr), value :: jacobian
    end function
    integer(c_int) function c_set_jacobian_product(s, product, transpose, diagonal, data) &
        bind(c, name='scdvi_set_jacobian_product')
      import
      type(c_ptr), value :: s, data
      type(c_funptr), value :: product, transpose, diagonal
    end function
    integer(c_int) function c_set_affine_offset(s, offset) bind(c, name='scdvi_set_affine_offset')
      import
      type(c_ptr), value :: s
      real(c_double), intent(in) :: offset(*)
    end function
    integer(c_int) function c_add_box(s, first, count, lower, upper) bind(c, name='scdvi_add_box')
      import
      type(c_ptr), value :: s, lower, upper
      integer(c_int64_t), value :: first, count
    end function
    integer(c_int) function c_add_l1(s, first, count, weight, center, lower, upper) &
        bind(c, name='scdvi_add_l1')
      import
      type(c_ptr), value :: s, weight, center, lower, upper
      integer(c_int64_t), value :: first, count
    end function
    integer(c_int) function c_add_piecewise_linear(s, first, count, kinks, points, slopes) &
        bind(c, name='scdvi_add_piecewise_linear')
      import
      type(c_ptr), value :: s
      integer(c_int64_t), value :: first, count, kinks
      real(c_double), intent(in) :: points(*), slopes(*)
    end function
    integer(c_int) function c_add_psd_cone(s, first, blocks, order) &
        bind(c, name='scdvi_add_psd_cone')
      import
      type(c_ptr), value :: s
      integer(c_int64_t), value :: first, blocks, order
    end function
    integer(c_int) function c_add_polyhedron(s, first, blocks, size, rows, matrix, row_lower, &
        row_upper, weight, center, lower, upper) bind(c, name='scdvi_add_polyhedron')
      import
      type(c_ptr), value :: s, row_lower, row_upper, weight, center, lower, upper
      integer(c_int64_t), value :: first, blocks, size, rows
      real(c_double), intent(in) :: matrix(*)
    end function
    integer(c_int) function c_add_custom(s, first, blocks, size, prox, metric_kind, active_set, &
        answer_form, data) bind(c, name='scdvi_add_custom')
      import
      type(c_ptr), value :: s, data
      integer(c_int64_t), value :: first, blocks, size
      type(c_funptr), value :: prox, active_set
      integer(c_int), value :: metric_kind, answer_form
    end function
    integer(c_int) function c_clear_terms(s) bind(c, name='scdvi_clear_terms')
      import
      type(c_ptr), value :: s
    end function
    integer(c_int) function c_set_option(s, name, value) bind(c, name='scdvi_set_option')
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function
    integer(c_int) function c_set_option_number(s, name, number) &
        bind(c, name='scdvi_set_option_number')
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: number
    end function
    integer(c_int) function c_get_option(s, name, value) bind(c, name='scdvi_get_option')
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: value
    end function
    integer(c_int) function c_describe_option(index, name, kind, range, default_value, help) &
        bind(c, name='scdvi_describe_option')
      import
      integer(c_int64_t), value :: index
      type(c_ptr), intent(out) :: name, kind, range, default_value, help
    end function
    integer(c_int) function c_get_statistic(s, name, value) bind(c, name='scdvi_get_statistic')
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
    end function
    integer(c_int) function c_describe_statistic(index, name, help) &
        bind(c, name='scdvi_describe_statistic')
      import
      integer(c_int64_t), value :: index
      type(c_ptr), intent(out) :: name, help
    end function
    integer(c_int) function c_apply_active_set(s, v, out) bind(c, name='scdvi_apply_active_set')
      import
      type(c_ptr), value :: s
      real(c_double), intent(in) :: v(*)
      real(c_double), intent(inout) :: out(*)
    end function
    integer(c_int) function c_check_derivatives(s, x, worst_error, row, column) &
        bind(c, name='scdvi_check_derivatives')
      import
      type(c_ptr), value :: s
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(inout) :: worst_error
      integer(c_int64_t), intent(inout) :: row, column
    end function
  end interface
