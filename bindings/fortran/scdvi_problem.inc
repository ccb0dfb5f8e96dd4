! Part of module scdvi: f, its Jacobian, and the host's other procedures. A `context` must have the
! TARGET or POINTER attribute, and live as long as its procedure is set.

  subroutine set_function(self, f, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_function) :: f
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, function_slot, context)
    r%hook%f => f
    if (ok(r)) r%code = c_set_function(r%handle, c_funloc(call_function), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  !> Without `jacobian` the solver takes differences of f.
  subroutine set_jacobian_dense(self, jacobian, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_dense_jacobian), optional :: jacobian
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, jacobian_slot, context)
    if (present(jacobian)) r%hook%dense_jacobian => jacobian
    if (ok(r)) r%code = c_set_jacobian_dense(r%handle, only_if(present(jacobian), &
        c_funloc(call_dense_jacobian)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  !> Set the pattern first. Without `jacobian` the solver takes colored differences of f.
  subroutine set_jacobian_sparse(self, jacobian, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_entries), optional :: jacobian
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, jacobian_slot, context)
    if (present(jacobian)) r%hook%entries => jacobian
    if (ok(r)) r%code = c_set_jacobian_sparse(r%handle, only_if(present(jacobian), &
        c_funloc(call_sparse_jacobian)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_jacobian_low_rank(self, rank, jacobian, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: rank
    procedure(scdvi_low_rank_jacobian) :: jacobian
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, jacobian_slot, context)
    r%hook%rank = rank
    r%hook%low_rank_jacobian => jacobian
    if (ok(r)) r%code = c_set_jacobian_low_rank(r%handle, wide(rank), &
        c_funloc(call_low_rank_jacobian), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  !> Without `product` each product is a difference of f.
  subroutine set_jacobian_product(self, product, transpose, diagonal, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_product), optional :: product, transpose
    procedure(scdvi_entries), optional :: diagonal
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, jacobian_slot, context)
    if (present(product)) r%hook%product => product
    if (present(transpose)) r%hook%transpose => transpose
    if (present(diagonal)) r%hook%entries => diagonal
    if (ok(r)) r%code = c_set_jacobian_product(r%handle, &
        only_if(present(product), c_funloc(call_product)), &
        only_if(present(transpose), c_funloc(call_transpose)), &
        only_if(present(diagonal), c_funloc(call_diagonal)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  !> In scdvi_csc `columns` holds n + 1 offsets, and in scdvi_csr `rows` does. With `triangle` the
  !> matrix is symmetric, and only one triangle is listed.
  subroutine set_pattern_32(self, format, rows, columns, triangle, zero_based, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: format
    integer(c_int32_t), intent(in) :: rows(:), columns(:)
    logical, intent(in), optional :: triangle, zero_based
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int32_t), allocatable, target :: both(:)

    ! The extra entry is there because an empty array has no address.
    allocate(both(size(rows, kind=c_int64_t) + size(columns, kind=c_int64_t) + 1))
    both(:size(rows)) = rows
    both(size(rows) + 1:size(both, kind=c_int64_t) - 1) = columns
    call set_pattern(self, format, scdvi_index_32, size(rows), c_loc(both(1)), size(columns), &
        c_loc(both(size(rows) + 1)), triangle, zero_based, stat, errmsg)
  end subroutine

  subroutine set_pattern_64(self, format, rows, columns, triangle, zero_based, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: format
    integer(c_int64_t), intent(in) :: rows(:), columns(:)
    logical, intent(in), optional :: triangle, zero_based
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t), allocatable, target :: both(:)

    ! The extra entry is there because an empty array has no address.
    allocate(both(size(rows, kind=c_int64_t) + size(columns, kind=c_int64_t) + 1))
    both(:size(rows)) = rows
    both(size(rows) + 1:size(both, kind=c_int64_t) - 1) = columns
    call set_pattern(self, format, scdvi_index_64, size(rows), c_loc(both(1)), size(columns), &
        c_loc(both(size(rows) + 1)), triangle, zero_based, stat, errmsg)
  end subroutine

  subroutine set_pattern(self, format, width, row_count, rows, column_count, columns, triangle, &
      zero_based, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: format, width, row_count, column_count
    type(c_ptr), intent(in) :: rows, columns
    logical, intent(in), optional :: triangle, zero_based
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r
    integer :: entries, flags

    call begin(r, self)
    call check_pattern(r, self%size(), self%size(), format, row_count, column_count, entries)
    flags = width + pattern_flags(triangle, zero_based)
    if (ok(r)) r%code = c_set_pattern(r%handle, int(format + flags, c_int), wide(entries), rows, &
        columns)
    if (ok(r)) r%state%entries = entries
    call finish(r, stat, errmsg)
  end subroutine

  !> f(x) = matmul(matrix, x) + offset.
  subroutine set_affine_dense(self, matrix, offset, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: matrix(:, :), offset(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_shape(r, 'matrix', shape(matrix), [self%size(), self%size()])
    call check_vector(r, 'offset', offset)
    if (ok(r)) r%code = c_set_affine_dense(r%handle, matrix, offset)
    call finish(r, stat, errmsg)
  end subroutine

  !> The same, from the matrix's `values` in the order of the pattern.
  subroutine set_affine_sparse(self, values, offset, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: values(:), offset(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_vector(r, 'offset', offset)
    if (ok(r)) then
      ! Without a pattern there is no size to check, and the library says what is missing.
      if (r%state%entries >= 0) call check_shape(r, 'values', shape(values), [r%state%entries])
    end if
    if (ok(r)) r%code = c_set_affine_sparse(r%handle, values, offset)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_affine_offset(self, offset, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: offset(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_vector(r, 'offset', offset)
    if (ok(r)) r%code = c_set_affine_offset(r%handle, offset)
    call finish(r, stat, errmsg)
  end subroutine

  !> Makes the problem a general inclusion 0 in F(x), for Algorithm 1.
  subroutine set_inclusion_dense(self, form, approximation, subspace, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: form
    procedure(scdvi_approximation) :: approximation
    procedure(scdvi_dense_subspace) :: subspace
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, function_slot, context)
    r%hook%approximation => approximation
    r%hook%dense_subspace => subspace
    if (ok(r)) r%code = c_set_inclusion_dense(r%handle, int(form, c_int), &
        c_funloc(call_approximation), c_funloc(call_dense_subspace), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_inclusion_sparse(self, form, approximation, subspace, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(in) :: form
    procedure(scdvi_approximation) :: approximation
    procedure(scdvi_sparse_subspace) :: subspace
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, function_slot, context)
    r%hook%approximation => approximation
    r%hook%sparse_subspace => subspace
    if (ok(r)) r%code = c_set_inclusion_sparse(r%handle, int(form, c_int), &
        c_funloc(call_approximation), c_funloc(call_sparse_subspace), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  ! Called without a procedure, each of the following removes the one that was set.

  subroutine set_fallback(self, step, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_function), optional :: step
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, fallback_slot, context)
    if (present(step)) r%hook%f => step
    if (ok(r)) r%code = c_set_fallback(r%handle, only_if(present(step), &
        c_funloc(call_function)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_reduction(self, reduce, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_reduce), optional :: reduce
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, reduction_slot, context)
    if (present(reduce)) r%hook%reduce => reduce
    if (ok(r)) r%code = c_set_reduction(r%handle, only_if(present(reduce), &
        c_funloc(call_reduce)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_monitor(self, monitor, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_monitor), optional :: monitor
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, monitor_slot, context)
    if (present(monitor)) r%hook%monitor => monitor
    if (ok(r)) r%code = c_set_monitor(r%handle, only_if(present(monitor), &
        c_funloc(call_monitor)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_log(self, log, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_log), optional :: log
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, log_slot, context)
    if (present(log)) r%hook%log => log
    if (ok(r)) r%code = c_set_log(r%handle, only_if(present(log), c_funloc(call_log)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_interrupt(self, poll, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_interrupt), optional :: poll
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, interrupt_slot, context)
    if (present(poll)) r%hook%poll => poll
    if (ok(r)) r%code = c_set_interrupt(r%handle, only_if(present(poll), &
        c_funloc(call_interrupt)), r%data)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_linear_solver(self, setup, solve, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_linear_setup), optional :: setup
    procedure(scdvi_linear_solve), optional :: solve
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_linear(self, c_set_linear_solver, setup, solve, context, stat, errmsg)
  end subroutine

  subroutine set_preconditioner(self, setup, apply, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(scdvi_linear_setup), optional :: setup
    procedure(scdvi_linear_solve), optional :: apply
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_linear(self, c_set_preconditioner, setup, apply, context, stat, errmsg)
  end subroutine

  subroutine set_linear(self, setter, setup, solve, context, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(c_set_linear) :: setter
    procedure(scdvi_linear_setup), optional :: setup
    procedure(scdvi_linear_solve), optional :: solve
    class(*), target, optional :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin_hook(r, self, linear_slot, context)
    if (present(setup)) r%hook%setup => setup
    if (present(solve)) r%hook%solve => solve
    if (ok(r)) r%code = setter(r%handle, only_if(present(setup), c_funloc(call_linear_setup)), &
        only_if(present(solve), c_funloc(call_linear_solve)), r%data)
    call finish(r, stat, errmsg)
  end subroutine
