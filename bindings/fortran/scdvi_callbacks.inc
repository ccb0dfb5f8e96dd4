! Part of module scdvi: the C callbacks, which give C's arrays their shapes and call the host. They
! have no binding labels, so they claim no global names.

  recursive integer(c_int) function call_function(data, n, x, out) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: out(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%f(x, out, cb)
    call_function = reply_of(cb)
  end function

  recursive integer(c_int) function call_dense_jacobian(data, n, x, out) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: out(n, n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%dense_jacobian(x, out, cb)
    call_dense_jacobian = reply_of(cb)
  end function

  recursive integer(c_int) function call_sparse_jacobian(data, n, x, values) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: values(*)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%entries(x, values(:h%state%entries), cb)
    call_sparse_jacobian = reply_of(cb)
  end function

  recursive integer(c_int) function call_low_rank_jacobian(data, n, x, values, u, v) &
      bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: values(*), u(n, *), v(n, *)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%low_rank_jacobian(x, values(:h%state%entries), u(:, :h%rank), v(:, :h%rank), cb)
    call_low_rank_jacobian = reply_of(cb)
  end function

  recursive integer(c_int) function call_product(data, n, x, v, out) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n), v(n)
    real(c_double), intent(inout) :: out(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%product(x, v, out, cb)
    call_product = reply_of(cb)
  end function

  recursive integer(c_int) function call_transpose(data, n, x, v, out) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n), v(n)
    real(c_double), intent(inout) :: out(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%transpose(x, v, out, cb)
    call_transpose = reply_of(cb)
  end function

  recursive integer(c_int) function call_diagonal(data, n, x, out) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: out(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%entries(x, out, cb)
    call_diagonal = reply_of(cb)
  end function

  recursive integer(c_int) function call_prox(data, block, m, z, metric, d) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: block, m
    real(c_double), intent(in) :: z(m), metric(m)
    real(c_double), intent(inout) :: d(m)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%prox(int(block) + 1, z, metric, d, cb)
    call_prox = reply_of(cb)
  end function

  recursive integer(c_int) function call_query(data, block, m, z, metric, d, out, count) &
      bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: block, m
    real(c_double), intent(in) :: z(m), metric(m), d(m)
    real(c_double), intent(inout) :: out(m, *)
    integer(c_int64_t), intent(inout) :: count
    type(hook), pointer :: h
    type(scdvi_callback) :: cb
    integer :: active

    call open_hook(data, h, cb)
    if (associated(h%diagonal)) then
      call h%diagonal(int(block) + 1, z, metric, d, out(:, 1), cb)
    else if (associated(h%dense)) then
      call h%dense(int(block) + 1, z, metric, d, out(:, :m), cb)
    else if (associated(h%pair)) then
      call h%pair(int(block) + 1, z, metric, d, out(:, :m), out(:, m + 1:2 * m), cb)
    else
      call h%normals(int(block) + 1, z, metric, d, out(:, :count), active, cb)
      if (cb%reply == scdvi_done) count = wide(active)
    end if
    call_query = reply_of(cb)
  end function

  recursive integer(c_int) function call_approximation(data, n, x, x_hat, y_hat) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: x_hat(n), y_hat(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%approximation(x, x_hat, y_hat, cb)
    call_approximation = reply_of(cb)
  end function

  recursive integer(c_int) function call_dense_subspace(data, n, x_hat, y_hat, a, b) &
      bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x_hat(n), y_hat(n)
    real(c_double), intent(inout) :: a(n, n), b(n, n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%dense_subspace(x_hat, y_hat, a, b, cb)
    call_dense_subspace = reply_of(cb)
  end function

  recursive integer(c_int) function call_sparse_subspace(data, n, x_hat, y_hat, a, b) &
      bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x_hat(n), y_hat(n)
    real(c_double), intent(inout) :: a(*), b(*)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%sparse_subspace(x_hat, y_hat, a(:h%state%entries), b(:h%state%entries), cb)
    call_sparse_subspace = reply_of(cb)
  end function

  recursive integer(c_int) function call_linear_setup(data, n, x, g, metric, shift) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n), g(n), metric(n)
    real(c_double), value :: shift
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%setup(x, g, metric, shift, cb)
    call_linear_setup = reply_of(cb)
  end function

  recursive integer(c_int) function call_linear_solve(data, n, rhs, tolerance, out) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: rhs(n)
    real(c_double), value :: tolerance
    real(c_double), intent(inout) :: out(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%solve(rhs, tolerance, out, cb)
    call_linear_solve = reply_of(cb)
  end function

  recursive integer(c_int) function call_reduce(data, operation, count, values) bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int), value :: operation
    integer(c_int64_t), value :: count
    real(c_double), intent(inout) :: values(count)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%reduce(int(operation), values, cb)
    call_reduce = reply_of(cb)
  end function

  recursive integer(c_int) function call_monitor(data, iteration, stage, residual, step, n, x) &
      bind(c, name='')
    type(c_ptr), value :: data
    integer(c_int64_t), value :: iteration, n
    type(c_ptr), value :: stage
    real(c_double), value :: residual, step
    real(c_double), intent(in) :: x(n)
    type(hook), pointer :: h
    type(scdvi_callback) :: cb
    character(:), allocatable :: text

    call open_hook(data, h, cb)
    call from_c(stage, text)
    call h%monitor(int(iteration), text, residual, step, x, cb)
    call_monitor = reply_of(cb)
  end function

  recursive integer(c_int) function call_log(data, line) bind(c, name='')
    type(c_ptr), value :: data
    type(c_ptr), value :: line
    type(hook), pointer :: h
    type(scdvi_callback) :: cb
    character(:), allocatable :: text

    call open_hook(data, h, cb)
    call from_c(line, text)
    call h%log(text, cb)
    call_log = reply_of(cb)
  end function

  recursive integer(c_int) function call_interrupt(data) bind(c, name='')
    type(c_ptr), value :: data
    type(hook), pointer :: h
    type(scdvi_callback) :: cb

    call open_hook(data, h, cb)
    call h%poll(cb)
    call_interrupt = reply_of(cb)
  end function

  subroutine open_hook(data, h, cb)
    type(c_ptr), intent(in) :: data
    type(hook), pointer, intent(out) :: h
    type(scdvi_callback), intent(inout) :: cb

    call c_f_pointer(data, h)
    cb%context => h%context
    cb%solver%state => h%state
  end subroutine

  integer(c_int) function reply_of(cb)
    type(scdvi_callback), intent(in) :: cb

    reply_of = int(max(scdvi_stop, min(cb%reply, scdvi_undefined)), c_int)
  end function
