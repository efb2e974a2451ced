/* The measures of benchmarks/tetrahedra.py as one would write them by hand: values alone. */

#include <math.h>

/* t is T = A W^-1, where w is the upper triangular W^-1 by rows. */
static inline void deformation(const double *x, const int *v, const double *w, double t[3][3]) {
	for (int i = 0; i < 3; i++) {
		double origin = x[3 * v[0] + i];
		double a = x[3 * v[1] + i] - origin, b = x[3 * v[2] + i] - origin, c = x[3 * v[3] + i] - origin;
		t[i][0] = a;
		t[i][1] = a * w[1] + b * w[4];
		t[i][2] = a * w[2] + b * w[5] + c * w[8];
	}
}

static inline double det(double t[3][3]) {
	return t[0][0] * (t[1][1] * t[2][2] - t[1][2] * t[2][1]) + t[0][1] * (t[1][2] * t[2][0] - t[1][0] * t[2][2]) +
	       t[0][2] * (t[1][0] * t[2][1] - t[1][1] * t[2][0]);
}

static inline double squares(double a, double b, double c) { return a * a + b * b + c * c; }

/* The squared Frobenius norm of T - shift I. */
static inline double norm2(double t[3][3], double shift) {
	return squares(t[0][0] - shift, t[0][1], t[0][2]) + squares(t[1][0], t[1][1] - shift, t[1][2]) +
	       squares(t[2][0], t[2][1], t[2][2] - shift);
}

double phi1(const double *x, const int *elements, int count, const double *w) {
	double sum = 0, t[3][3];
	for (int e = 0; e < count; e++) {
		deformation(x, elements + 4 * e, w, t);
		sum += 3 * pow(det(t), 2.0 / 3) / norm2(t, 0);
	}
	return sum;
}

double phi2(const double *x, const int *elements, int count, const double *w) {
	double sum = 0, t[3][3];
	for (int e = 0; e < count; e++) {
		deformation(x, elements + 4 * e, w, t);
		double tau = det(t), size = norm2(t, 0);
		sum += tau * tau / (size * size * size);
	}
	return sum;
}

double mu1(const double *x, const int *elements, int count, const double *w) {
	const double delta = 0.1;
	double sum = 0, t[3][3];
	for (int e = 0; e < count; e++) {
		deformation(x, elements + 4 * e, w, t);
		double tau = det(t), h = (tau + sqrt(tau * tau + 4 * delta * delta)) / 2;
		sum += norm2(t, 1) / pow(h, 2.0 / 3);
	}
	return sum;
}
