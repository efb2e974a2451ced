! Gives the exported module the interface of the exported C, for driver.c.
module bridge
  use, intrinsic :: iso_c_binding
  use nl_model
  implicit none
contains
  subroutine sizes(n, m, jac_nnz, hess_nnz, work_len) bind(c, name='nl_sizes')
    integer(c_int) :: n, m, jac_nnz, hess_nnz, work_len
    call nl_sizes(n, m, jac_nnz, hess_nnz, work_len)
  end subroutine
  subroutine start(x0, y0) bind(c, name='nl_start')
    real(c_double) :: x0(*), y0(*)
    call nl_start(x0, y0)
  end subroutine
  subroutine bounds(lb, ub, cl, cu) bind(c, name='nl_bounds')
    real(c_double) :: lb(*), ub(*), cl(*), cu(*)
    call nl_bounds(lb, ub, cl, cu)
  end subroutine
  subroutine jac_structure(rows, cols) bind(c, name='nl_jac_structure')
    integer(c_int) :: rows(*), cols(*)
    call nl_jac_structure(rows, cols)
  end subroutine
  subroutine hess_structure(rows, cols) bind(c, name='nl_hess_structure')
    integer(c_int) :: rows(*), cols(*)
    call nl_hess_structure(rows, cols)
  end subroutine
  integer(c_int) function obj(x, f, work) bind(c, name='nl_obj')
    real(c_double) :: x(*), f, work(*)
    call nl_obj(x, f, work, obj)
  end function
  integer(c_int) function obj_grad(x, f, g, work) bind(c, name='nl_obj_grad')
    real(c_double) :: x(*), f, g(*), work(*)
    call nl_obj_grad(x, f, g, work, obj_grad)
  end function
  integer(c_int) function cons(x, c, work) bind(c, name='nl_cons')
    real(c_double) :: x(*), c(*), work(*)
    call nl_cons(x, c, work, cons)
  end function
  integer(c_int) function cons_jac(x, c, values, work) bind(c, name='nl_cons_jac')
    real(c_double) :: x(*), c(*), values(*), work(*)
    call nl_cons_jac(x, c, values, work, cons_jac)
  end function
  integer(c_int) function hess(x, y, obj_weight, values, work) bind(c, name='nl_hess')
    real(c_double) :: x(*), y(*), values(*), work(*)
    real(c_double), value :: obj_weight
    call nl_hess(x, y, obj_weight, values, work, hess)
  end function
end module
