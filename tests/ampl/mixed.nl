g3 1 1 0	# log(x0) + x2 = 2 x1; x0 >= 0.5 complements x0^2 - 4; x1 <= 1 complements x1 - 3
 3 3 0 0 1	# vars, constraints, objectives, ranges, eqns
 2 0 1 1 0 2	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 1 0 0	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 5 0	# nonzeros in Jacobian, gradients
 0 0	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0
o43
v0
C1
o0
o5
v0
n2
n-4
C2
n-3
x1
0 5
r
4 0
5 1 1
5 2 2
b
2 0.5
1 1
3
k2
2
4
J0 3
0 0
1 -2
2 1
J1 1
0 0
J2 1
1 1
