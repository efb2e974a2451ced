g3 1 1 0	# problem hexagon
 10 14 1 0 0 	# vars, constraints, objectives, ranges, eqns
 10 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 10 10 10 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 48 10 	# nonzeros in Jacobian, obj. gradient
 13 9	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#diameter[1,2]
o54	# sumlist
3	# (n)
o5	#^
v0	#radius[1]
n2
o5	#^
v1	#radius[2]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v0	#radius[1]
v1	#radius[2]
o46	#cos
o0	#+
v6	#angle[2]
o2	#*
n-1
v5	#angle[1]
C1	#diameter[1,3]
o54	# sumlist
3	# (n)
o5	#^
v0	#radius[1]
n2
o5	#^
v2	#radius[3]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v0	#radius[1]
v2	#radius[3]
o46	#cos
o0	#+
v7	#angle[3]
o2	#*
n-1
v5	#angle[1]
C2	#diameter[1,4]
o54	# sumlist
3	# (n)
o5	#^
v0	#radius[1]
n2
o5	#^
v3	#radius[4]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v0	#radius[1]
v3	#radius[4]
o46	#cos
o0	#+
v8	#angle[4]
o2	#*
n-1
v5	#angle[1]
C3	#diameter[1,5]
o54	# sumlist
3	# (n)
o5	#^
v0	#radius[1]
n2
o5	#^
v4	#radius[5]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v0	#radius[1]
v4	#radius[5]
o46	#cos
o0	#+
v9	#angle[5]
o2	#*
n-1
v5	#angle[1]
C4	#diameter[2,3]
o54	# sumlist
3	# (n)
o5	#^
v1	#radius[2]
n2
o5	#^
v2	#radius[3]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v1	#radius[2]
v2	#radius[3]
o46	#cos
o0	#+
v7	#angle[3]
o2	#*
n-1
v6	#angle[2]
C5	#diameter[2,4]
o54	# sumlist
3	# (n)
o5	#^
v1	#radius[2]
n2
o5	#^
v3	#radius[4]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v1	#radius[2]
v3	#radius[4]
o46	#cos
o0	#+
v8	#angle[4]
o2	#*
n-1
v6	#angle[2]
C6	#diameter[2,5]
o54	# sumlist
3	# (n)
o5	#^
v1	#radius[2]
n2
o5	#^
v4	#radius[5]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v1	#radius[2]
v4	#radius[5]
o46	#cos
o0	#+
v9	#angle[5]
o2	#*
n-1
v6	#angle[2]
C7	#diameter[3,4]
o54	# sumlist
3	# (n)
o5	#^
v2	#radius[3]
n2
o5	#^
v3	#radius[4]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v2	#radius[3]
v3	#radius[4]
o46	#cos
o0	#+
v8	#angle[4]
o2	#*
n-1
v7	#angle[3]
C8	#diameter[3,5]
o54	# sumlist
3	# (n)
o5	#^
v2	#radius[3]
n2
o5	#^
v4	#radius[5]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v2	#radius[3]
v4	#radius[5]
o46	#cos
o0	#+
v9	#angle[5]
o2	#*
n-1
v7	#angle[3]
C9	#diameter[4,5]
o54	# sumlist
3	# (n)
o5	#^
v3	#radius[4]
n2
o5	#^
v4	#radius[5]
n2
o16	#-
o2	#*
o2	#*
o2	#*
n2
v3	#radius[4]
v4	#radius[5]
o46	#cos
o0	#+
v9	#angle[5]
o2	#*
n-1
v8	#angle[4]
C10	#order[1]
n0
C11	#order[2]
n0
C12	#order[3]
n0
C13	#order[4]
n0
O0 1	#area
o2	#*
n0.5
o54	# sumlist
4	# (n)
o2	#*
o2	#*
v0	#radius[1]
v1	#radius[2]
o41	#sin
o0	#+
v6	#angle[2]
o2	#*
n-1
v5	#angle[1]
o2	#*
o2	#*
v1	#radius[2]
v2	#radius[3]
o41	#sin
o0	#+
v7	#angle[3]
o2	#*
n-1
v6	#angle[2]
o2	#*
o2	#*
v2	#radius[3]
v3	#radius[4]
o41	#sin
o0	#+
v8	#angle[4]
o2	#*
n-1
v7	#angle[3]
o2	#*
o2	#*
v3	#radius[4]
v4	#radius[5]
o41	#sin
o0	#+
v9	#angle[5]
o2	#*
n-1
v8	#angle[4]
x10	# initial guess
0 0.5555555555555556	#radius[1]
1 0.8888888888888888	#radius[2]
2 1.0	#radius[3]
3 0.8888888888888888	#radius[4]
4 0.5555555555555556	#radius[5]
5 0.5235987755982988	#angle[1]
6 1.0471975511965976	#angle[2]
7 1.5707963267948966	#angle[3]
8 2.0943951023931953	#angle[4]
9 2.6179938779914944	#angle[5]
r	#14 ranges (rhs's)
1 1	#diameter[1,2]
1 1	#diameter[1,3]
1 1	#diameter[1,4]
1 1	#diameter[1,5]
1 1	#diameter[2,3]
1 1	#diameter[2,4]
1 1	#diameter[2,5]
1 1	#diameter[3,4]
1 1	#diameter[3,5]
1 1	#diameter[4,5]
1 0	#order[1]
1 0	#order[2]
1 0	#order[3]
1 0	#order[4]
b	#10 bounds (on variables)
0 0 1	#radius[1]
0 0 1	#radius[2]
0 0 1	#radius[3]
0 0 1	#radius[4]
0 0 1	#radius[5]
0 0 3.141592653589793	#angle[1]
0 0 3.141592653589793	#angle[2]
0 0 3.141592653589793	#angle[3]
0 0 3.141592653589793	#angle[4]
0 0 3.141592653589793	#angle[5]
k9	#intermediate Jacobian column lengths
4
8
12
16
20
25
31
37
43
J0 4	#diameter[1,2]
0 0
1 0
5 0
6 0
J1 4	#diameter[1,3]
0 0
2 0
5 0
7 0
J2 4	#diameter[1,4]
0 0
3 0
5 0
8 0
J3 4	#diameter[1,5]
0 0
4 0
5 0
9 0
J4 4	#diameter[2,3]
1 0
2 0
6 0
7 0
J5 4	#diameter[2,4]
1 0
3 0
6 0
8 0
J6 4	#diameter[2,5]
1 0
4 0
6 0
9 0
J7 4	#diameter[3,4]
2 0
3 0
7 0
8 0
J8 4	#diameter[3,5]
2 0
4 0
7 0
9 0
J9 4	#diameter[4,5]
3 0
4 0
8 0
9 0
J10 2	#order[1]
5 1
6 -1
J11 2	#order[2]
6 1
7 -1
J12 2	#order[3]
7 1
8 -1
J13 2	#order[4]
8 1
9 -1
G0 10	#area
0 0
1 0
2 0
3 0
4 0
5 0
6 0
7 0
8 0
9 0
