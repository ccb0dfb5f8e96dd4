! Options, results, progress, and the host's linear algebra and processes.
module embedding_tests
  use checks
  implicit none

  type :: diagonal_solver
    real(dp) :: diagonal(3) = 0
    integer :: solves = 0
  end type

contains

  subroutine test_embedding()
    call test_options()
    call test_results()
    call test_cause()
    call test_typical_sizes()
    call test_near_null_space()
    call test_certificate()
    call test_progress()
    call test_linear_algebra()
    call test_undefined()
  end subroutine

  subroutine test_cause()
    type(scdvi_solver) :: solver
    real(dp) :: x(2)
    integer :: cause, worst

    call prox_at(solver, [1.0_dp, 2.0_dp])
    call solver%get_cause(cause, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_state, 'no cause')
    call check_solution(solver, [1.0_dp, 2.0_dp], 'a solve that has no cause')
    call solver%get_cause(cause, worst)
    call check(cause == scdvi_cause_none .and. worst == 0, 'no cause, and no row')

    call solver%set_function(rootless)
    call solver%set_jacobian_dense(rootless_jacobian)
    x = [1, 0]
    call solver%solve(x, stat, errmsg)
    call check_failure(scdvi_stalled, 'worst in row [2]')
    call solver%get_cause(cause, worst)
    call check(cause == scdvi_cause_local_minimum .and. worst == 2, 'the cause of a stall')
    call solver%destroy()
  end subroutine

  subroutine rootless(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f = [x(1) - 1, x(2)**2 + 1]
  end subroutine

  subroutine rootless_jacobian(x, jacobian, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: jacobian(:, :)
    type(scdvi_callback), intent(inout) :: cb

    jacobian(1, 1) = 1
    jacobian(2, 2) = 2 * x(2)
  end subroutine

  subroutine test_typical_sizes()
    type(scdvi_solver) :: solver
    real(dp) :: sizes(5)

    sizes = [1, 0, 2, 0, 1]
    call skew(solver)
    call solver%set_typical_sizes(sizes(::2), 5 * sizes(::2))
    call check_skew(solver, 'typical sizes with a stride')
    call solver%set_typical_sizes(x=sizes(:3), stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'x[2]')
    call solver%set_typical_sizes(f=sizes(2:4), stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'f[1]')
    call solver%set_typical_sizes(f=sizes, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'f has 5 entries')
    call solver%set_typical_sizes()
    call check_skew(solver, 'typical sizes removed')
    call solver%destroy()
  end subroutine

  subroutine test_near_null_space()
    type(scdvi_solver) :: solver
    real(dp) :: vectors(4, 2)

    vectors = 1
    call skew(solver)
    call solver%set_near_null_space(vectors(:3, :))
    call solver%set_near_null_space(vectors, stat=stat, errmsg=errmsg)
    call check_failure(scdvi_error_argument, 'vectors has 4 x 2 entries')
    call check_skew(solver, 'a near-null space with a stride')
    call solver%set_near_null_space(vectors(:3, :0))
    call check_skew(solver, 'the near-null space removed')
    call solver%destroy()
  end subroutine

  subroutine test_options()
    type(scdvi_solver) :: solver
    type(scdvi_option_info), allocatable :: options(:)
    type(scdvi_statistic_info), allocatable :: statistics(:)
    character(:), allocatable :: value
    character(20) :: padded(2)
    real(dp) :: x(3)
    integer :: i

    call check(index(scdvi_version(), '1.') == 1, 'the version')
    call check(index(scdvi_status_text(scdvi_time_limit), 'time') > 0, 'a status text')
    call skew(solver)
    call scdvi_describe_options(options)
    call check(size(options) > 10 .and. options(1)%kind == 'choice', 'the options')
    call check(index(options(1)%range, 'hybrid') > 0 .and. len(options(1)%help) > 0, 'their help')
    do i = 1, size(options)
      call solver%get_option(options(i)%name, value)
      call check(value == options(i)%default_value, 'the default of ' // options(i)%name)
    end do
    call scdvi_describe_statistics(statistics)
    call check(size(statistics) > 10 .and. len(statistics(1)%help) > 0, 'the statistics')
    call check(statistic(solver, statistics(size(statistics))%name) <= 0, 'the last of them')

    padded = [character(20) :: 'method', 'newton']
    call solver%set_option(padded(1), padded(2))
    call solver%get_option(padded(1), value)
    call check(value == 'newton' .and. len(value) == 6, 'trailing blanks')
    call solver%set_option('warm_start', .true.)
    call solver%get_option('warm_start', value)
    call check(value == 'true', 'a flag')
    call solver%set_option('time_limit', 2.5_dp)
    call solver%get_option('time_limit', value)
    call check(value == '2.5', 'a real')
    call solver%set_option('colour', 'red', stat, errmsg)
    call check_failure(scdvi_error_argument, 'colour')

    x = 0
    call solver%set_option('max_iterations', 1)
    call solver%solve(x, stat, errmsg)
    call check_failure(scdvi_iteration_limit, 'iteration')
    call solver%get_statistic('iterations', i)
    call check(i == 1 .and. any(x > 0), 'an outcome leaves its point')
    call solver%destroy()
  end subroutine

  subroutine test_certificate()
    type(scdvi_solver) :: solver
    real(dp) :: x(3), y(3)

    call solver%create(3)
    call solver%set_affine_dense(reshape([real(dp) :: 1, -1, 1, 1, 0, 0, -1, 0, 0], [3, 3]), &
                                 [real(dp) :: 0, 1, -2])
    call solver%add_box(lower=[real(dp) :: 0, 0, 0])
    x = 0
    call solver%solve(x, stat, errmsg)
    call check_failure(scdvi_stalled, 'no solution')
    call solver%get_certificate(y)
    call check(y(2) > 0 .and. y(3) > 0, 'the rows that conflict')
    call solver%destroy()
  end subroutine

  subroutine test_results()
    type(scdvi_solver) :: solver
    real(dp) :: out(3), changes(2, 3)

    call skew(solver)
    call solver%get_residual(out, stat, errmsg)
    call check_failure(scdvi_error_state, 'solve')
    call solver%solve(out(:2), stat, errmsg)
    call check_failure(scdvi_error_argument, 'x has 2 entries, but must have 3')
    call check_skew(solver, 'after errors')
    call solver%get_subgradient(out)
    call check_near(out, [real(dp) :: 0, 0, -2], 'the subgradient')
    call solver%get_residual(out)
    call check_near(out, [real(dp) :: 0, 0, 0], 'the residual')

    ! On the free unknowns the Jacobian is [5, 1; -2, 3], whose determinant is 17.
    call solver%sensitivity([real(dp) :: 17, 0, 0], changes(2, :))
    call check_near(changes(2, :), [real(dp) :: -3, -2, 0], 'one sensitivity')
    block
      real(dp), parameter :: units(3, 2) = reshape([17, 0, 0, 0, 17, 0], [3, 2])
      real(dp) :: both(3, 2)

      call solver%sensitivity(units, both)
      call check_near([both], [real(dp) :: -3, -2, 0, 1, -5, 0], 'two sensitivities')
      call solver%sensitivity_adjoint(units, both)
      call check_near([both], [real(dp) :: -3, 1, 0, -2, -5, 0], 'two adjoints')
      call solver%sensitivity(units, changes, stat, errmsg)
      call check_failure(scdvi_error_argument, 'dx has 2 x 3 entries, but must have 3 x 2')
    end block

    call prox_at(solver, [real(dp) :: 1, 0, 1])
    call solver%add_box(lower=[real(dp) :: 0, 0, 0])
    call check_solution(solver, [real(dp) :: 1, 0, 1], 'at a kink')
    call solver%sensitivity([real(dp) :: 1, 1, 1], out, stat, errmsg)
    call check_failure(scdvi_kink, '[2]')
    call solver%destroy()
  end subroutine

  subroutine test_progress()
    type(scdvi_solver) :: solver
    integer, target :: lines, polls, sums
    real(dp) :: x(3)

    lines = 0
    x = 0
    call skew(solver)
    call solver%set_log(count_headings, context=lines)
    call solver%set_monitor(stop_after_one)
    call solver%solve(x, stat)
    call check(stat == scdvi_stopped .and. lines > 0, 'the monitor and the log')
    call check(nint(statistic(solver, 'iterations')) == 1, 'where the monitor stopped')
    lines = 0
    call solver%set_log()
    call solver%set_monitor()
    call check_skew(solver, 'without a monitor')
    call check(lines == 0, 'without a log')

    polls = 0
    x = 0
    call solver%set_interrupt(stop_at_once, context=polls)
    call solver%solve(x, stat)
    call check(stat == scdvi_stopped .and. polls == 1, 'the interrupt')
    call solver%set_interrupt()
    call check_skew(solver, 'without an interrupt')

    sums = 0
    call solver%set_jacobian_product()
    call solver%set_reduction(with_twin, context=sums)
    call check_skew(solver, 'with a reduction')
    call check(statistic(solver, 'reductions') > sums .and. sums > 0, 'both operations')
    call solver%set_reduction()
    call check_skew(solver, 'without a reduction')
    call check(statistic(solver, 'reductions') < 1, 'no reductions')
    call solver%destroy()
  end subroutine

  subroutine count_headings(line, cb)
    character(*), intent(in) :: line
    type(scdvi_callback), intent(inout) :: cb

    if (index(line, 'residual') > 0) call tally(cb)
  end subroutine

  subroutine stop_at_once(cb)
    type(scdvi_callback), intent(inout) :: cb

    select type (polls => cb%context)
    type is (integer)
      polls = polls + 1
    end select
    cb%reply = scdvi_stop
  end subroutine

  subroutine stop_after_one(iteration, stage, residual, step, x, cb)
    integer, intent(in) :: iteration
    character(*), intent(in) :: stage
    real(dp), intent(in) :: residual, step, x(:)
    type(scdvi_callback), intent(inout) :: cb
    real(dp) :: so_far

    call cb%solver%get_statistic('iterations', so_far)
    call check(nint(so_far) == iteration .and. .not. associated(cb%context), 'the count so far')
    call check(len(stage) > 0 .and. residual > 0 .and. step <= 1 .and. size(x) == 3, 'progress')
    if (iteration == 1) cb%reply = scdvi_stop
  end subroutine

  ! As if a second process held a twin of the problem.
  subroutine with_twin(operation, values, cb)
    integer, intent(in) :: operation
    real(dp), intent(inout) :: values(:)
    type(scdvi_callback), intent(inout) :: cb

    if (operation == scdvi_max) return
    values = 2 * values
    call tally(cb)
  end subroutine

  subroutine test_linear_algebra()
    type(scdvi_solver) :: solver
    type(diagonal_solver), target :: own
    integer :: way

    call solver%create(3)
    call solver%set_function(cubes)
    call solver%add_box(lower=[real(dp) :: 0, 0, 0])
    ! In the diagonal metric the approximation step would leave nothing to solve for.
    call solver%set_option('metric', 'scalar')
    call solver%set_option('method', 'heuristic')
    do way = 1, 3
      if (way == 1) call solver%set_linear_solver(set_up, divide, context=own)
      if (way == 2) call solver%set_preconditioner(set_up, divide, context=own)
      if (way == 3) call solver%set_linear_solver()
      own%solves = 0
      call check_solution(solver, [real(dp) :: 0, 2, 3], "the host's linear algebra")
      call check(own%solves > 0 .eqv. way < 3, 'is used while it is set')
    end do
    call solver%destroy()
  end subroutine

  subroutine cubes(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f = x + x**3 - [-1, 10, 30]
  end subroutine

  subroutine set_up(x, g, metric, shift, cb)
    real(dp), intent(in) :: x(:), g(:), metric(:), shift
    type(scdvi_callback), intent(inout) :: cb
    real(dp) :: g_v(3)

    call cb%solver%apply_active_set([real(dp) :: 1, 2, 3], g_v)
    call check_near(g_v, g * [1, 2, 3], 'the product with G')
    select type (own => cb%context)
    type is (diagonal_solver)
      own%diagonal = 1 + 3 * x**2 + shift * metric
    end select
  end subroutine

  subroutine divide(rhs, tolerance, out, cb)
    real(dp), intent(in) :: rhs(:), tolerance
    real(dp), intent(inout) :: out(:)
    type(scdvi_callback), intent(inout) :: cb

    select type (own => cb%context)
    type is (diagonal_solver)
      out = rhs / own%diagonal
      if (tolerance < 1) own%solves = own%solves + 1
    end select
  end subroutine

  subroutine test_undefined()
    type(scdvi_solver) :: solver
    integer, target :: refusals
    real(dp) :: x(1)

    refusals = 0
    x = 20
    call solver%create(1)
    call solver%set_function(logarithm, context=refusals)
    call solver%solve(x)
    call check(abs(x(1) - 1) < 1e-6_dp .and. refusals > 0, 'stepping back')
    call solver%set_function(writes_nothing)
    call solver%solve(x, stat, errmsg)
    call check_failure(scdvi_error_evaluation, '[1]')
    call solver%destroy()
  end subroutine

  subroutine logarithm(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    if (all(x > 0)) then
      f = log(x)
    else
      cb%reply = scdvi_undefined
      call tally(cb)
    end if
  end subroutine

  subroutine writes_nothing(x, f, cb)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    type(scdvi_callback), intent(inout) :: cb

    f(2:) = x(2:)
  end subroutine

end module
