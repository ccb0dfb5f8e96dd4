! Part of module scdvi: the life of a solver, its options and its results. Whatever may run a
! callback is recursive, so that the callback may use another solver.

  !> The version of the library that is loaded, such as "1.1.0".
  function scdvi_version() result(text)
    character(:), allocatable :: text

    call from_c(c_version(), text)
  end function

  !> A few words for any value of `stat`.
  function scdvi_status_text(code) result(text)
    integer, intent(in) :: code
    character(:), allocatable :: text

    call from_c(c_status_text(int(code, c_int)), text)
  end function

  subroutine scdvi_describe_options(list)
    type(scdvi_option_info), allocatable, intent(out) :: list(:)
    type(c_ptr) :: text(5)
    integer :: i

    allocate(list(c_option_count()))
    do i = 1, size(list)
      if (c_describe_option(wide(i - 1), text(1), text(2), text(3), text(4), text(5)) /= 0) exit
      call from_c(text(1), list(i)%name)
      call from_c(text(2), list(i)%kind)
      call from_c(text(3), list(i)%range)
      call from_c(text(4), list(i)%default_value)
      call from_c(text(5), list(i)%help)
    end do
  end subroutine

  subroutine scdvi_describe_statistics(list)
    type(scdvi_statistic_info), allocatable, intent(out) :: list(:)
    type(c_ptr) :: name, help
    integer :: i

    allocate(list(c_statistic_count()))
    do i = 1, size(list)
      if (c_describe_statistic(wide(i - 1), name, help) /= 0) exit
      call from_c(name, list(i)%name)
      call from_c(help, list(i)%help)
    end do
  end subroutine

  !> Makes a new solver for n unknowns, with q = 0 and no f yet.
  subroutine create(self, n, stat, errmsg)
    class(scdvi_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    ! To go on would leak that solver, and to free it would take it from its other names.
    if (associated(self%state)) call fail(r, scdvi_error_state, &
        'this variable already names a solver: destroy that, or assign scdvi_solver() to let go')
    if (ok(r)) r%code = c_solver_new(wide(n), r%handle)
    if (ok(r)) then
      allocate(self%state)
      self%state%handle = r%handle
      self%state%n = n
      r%code = c_set_index_base(r%handle, 1_c_int)
    end if
    call finish(r, stat, errmsg)
  end subroutine

  !> Frees the solver, after which its other names must not be used. Where there is none, it does
  !> nothing.
  impure elemental subroutine destroy(self)
    class(scdvi_solver), intent(inout) :: self

    if (.not. associated(self%state)) return
    if (c_associated(self%state%handle)) then
      call c_solver_free(self%state%handle)
      self%state%handle = c_null_ptr
      call release(self%state)
    end if
    nullify(self%state)
  end subroutine

  !> The number of unknowns, or 0 where there is no solver.
  pure integer function solver_size(self)
    class(scdvi_solver), intent(in) :: self

    solver_size = 0
    if (associated(self%state)) solver_size = self%state%n
  end function

  !> The expected size of each unknown and each row of f. The solver finds those that are absent.
  subroutine set_typical_sizes(self, x, f, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in), optional :: x(:), f(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request), target :: r

    call begin(r, self)
    call stage(r, 'x', x, self%size())
    call stage(r, 'f', f, self%size())
    if (ok(r)) r%code = c_set_typical_sizes(r%handle, r%array(1), r%array(2))
    call finish(r, stat, errmsg)
  end subroutine

  !> Vectors that the Jacobian nearly annihilates, one in each column, for the built-in multigrid.
  subroutine set_near_null_space(self, vectors, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_shape(r, 'vectors', shape(vectors), [self%size(), size(vectors, 2)])
    if (ok(r)) r%code = c_set_near_null_space(r%handle, wide(size(vectors, 2)), vectors)
    call finish(r, stat, errmsg)
  end subroutine

  !> Solves from the start in x, and leaves the answer or the best point found there.
  recursive subroutine solve(self, x, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(inout) :: x(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call write_vector(self, c_solve, 'x', x, stat, errmsg)
  end subroutine

  !> What kept the last solve from converging, and the row that shows it most, or 0 for none. For
  !> scdvi_cause_runaway that is an unknown.
  subroutine get_cause(self, cause, worst, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    integer, intent(out) :: cause
    integer, intent(out), optional :: worst
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r
    integer(c_int) :: code
    integer(c_int64_t) :: place

    call begin(r, self)
    code = int(scdvi_cause_none, c_int)
    place = 0
    if (ok(r)) r%code = c_get_cause(r%handle, code, place)
    cause = int(code)
    if (present(worst)) worst = max(int(place), 0)
    call finish(r, stat, errmsg)
  end subroutine

  !> x - prox(x - f(x)) at the point that the last solve returned.
  recursive subroutine get_residual(self, out, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(inout) :: out(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call write_vector(self, c_get_residual, 'out', out, stat, errmsg)
  end subroutine

  !> -f(x): the multipliers or contact forces.
  recursive subroutine get_subgradient(self, out, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(inout) :: out(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call write_vector(self, c_get_subgradient, 'out', out, stat, errmsg)
  end subroutine

  !> The weights of the rows that prove that there is no solution. An error without such a proof.
  recursive subroutine get_certificate(self, out, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(inout) :: out(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call write_vector(self, c_get_certificate, 'out', out, stat, errmsg)
  end subroutine

  !> The diagonal of G: 0 for an unknown that is held, 1 for one that is free.
  recursive subroutine get_active_set(self, out, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(inout) :: out(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call write_vector(self, c_get_active_set, 'out', out, stat, errmsg)
  end subroutine

  recursive subroutine write_vector(self, action, name, array, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(c_write_vector) :: action
    character(*), intent(in) :: name
    real(c_double), intent(inout) :: array(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_vector(r, name, array)
    if (ok(r)) r%code = action(r%handle, array)
    call finish(r, stat, errmsg)
  end subroutine

  !> For a change of f, or for each column of several, the change of the solution.
  recursive subroutine sensitivity_1(self, df, dx, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: df(:)
    real(c_double), intent(inout) :: dx(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call differentiate(self, c_sensitivity, 'df', [size(df), 1], df, &
                       'dx', [size(dx), 1], dx, stat, errmsg)
  end subroutine

  recursive subroutine sensitivity_2(self, df, dx, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: df(:, :)
    real(c_double), intent(inout) :: dx(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call differentiate(self, c_sensitivity, 'df', shape(df), df, &
                       'dx', shape(dx), dx, stat, errmsg)
  end subroutine

  !> For a gradient by the solution, or for each column of several, that by a constant added to f.
  recursive subroutine sensitivity_adjoint_1(self, gradient_x, gradient_f, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: gradient_x(:)
    real(c_double), intent(inout) :: gradient_f(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call differentiate(self, c_sensitivity_adjoint, 'gradient_x', [size(gradient_x), 1], &
                       gradient_x, 'gradient_f', [size(gradient_f), 1], gradient_f, stat, errmsg)
  end subroutine

  recursive subroutine sensitivity_adjoint_2(self, gradient_x, gradient_f, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: gradient_x(:, :)
    real(c_double), intent(inout) :: gradient_f(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call differentiate(self, c_sensitivity_adjoint, 'gradient_x', shape(gradient_x), gradient_x, &
                       'gradient_f', shape(gradient_f), gradient_f, stat, errmsg)
  end subroutine

  recursive subroutine differentiate(self, action, from_name, from_shape, from, to_name, &
      to_shape, to, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    procedure(c_differentiate) :: action
    character(*), intent(in) :: from_name, to_name
    integer, intent(in) :: from_shape(2), to_shape(2)
    real(c_double), intent(in) :: from(*)
    real(c_double), intent(inout) :: to(*)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_shape(r, from_name, from_shape, [self%size(), from_shape(2)])
    call check_shape(r, to_name, to_shape, from_shape)
    if (ok(r)) r%code = action(r%handle, wide(from_shape(2)), from, to)
    call finish(r, stat, errmsg)
  end subroutine

  !> Holds the Jacobian and the active-set answers at x against differences.
  recursive subroutine check_derivatives(self, x, worst_error, row, column, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: x(:)
    real(c_double), intent(out), optional :: worst_error
    integer, intent(out), optional :: row, column
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r
    real(c_double) :: worst
    integer(c_int64_t) :: place(2)

    call begin(r, self)
    call check_vector(r, 'x', x)
    worst = 0
    place = 0
    if (ok(r)) r%code = c_check_derivatives(r%handle, x, worst, place(1), place(2))
    if (present(worst_error)) worst_error = worst
    if (present(row)) row = int(place(1))
    if (present(column)) column = int(place(2))
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_option_text(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name, value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_set_option(r%handle, trim(name) // c_null_char, &
        trim(value) // c_null_char)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_option_real(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    if (ok(r)) r%code = c_set_option_number(r%handle, trim(name) // c_null_char, value)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine set_option_integer(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_option_real(self, name, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_option_flag(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call set_option_text(self, name, merge('true ', 'false', value), stat, errmsg)
  end subroutine

  subroutine get_option(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name
    character(:), allocatable, intent(inout) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r
    type(c_ptr) :: text

    call begin(r, self)
    if (ok(r)) r%code = c_get_option(r%handle, trim(name) // c_null_char, text)
    if (ok(r)) call from_c(text, value)
    call finish(r, stat, errmsg)
  end subroutine

  !> A count or time of the last solve, such as "iterations". In the monitor, the figure so far.
  subroutine get_statistic_real(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    value = 0
    if (ok(r)) r%code = c_get_statistic(r%handle, trim(name) // c_null_char, value)
    call finish(r, stat, errmsg)
  end subroutine

  subroutine get_statistic_integer(self, name, value, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: number

    call get_statistic_real(self, name, number, stat, errmsg)
    value = nint(min(number, real(huge(0_c_int), c_double)))
  end subroutine

  !> out = G v. Only the callbacks of a linear solver or preconditioner may call this.
  subroutine apply_active_set(self, v, out, stat, errmsg)
    class(scdvi_solver), intent(in) :: self
    real(c_double), intent(in) :: v(:)
    real(c_double), intent(inout) :: out(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(request) :: r

    call begin(r, self)
    call check_vector(r, 'v', v)
    call check_vector(r, 'out', out)
    if (ok(r)) r%code = c_apply_active_set(r%handle, v, out)
    call finish(r, stat, errmsg)
  end subroutine
