// Package elementary holds the elementary functions of the portable back end.
package elementary

import "math"

// Exp is the function of that name.
func Exp(x float64) float64 {
	return math.Exp(x)
}

// Log is the function of that name.
func Log(x float64) float64 {
	if x == 0 {
		return math.NaN()
	}
	return math.Log(x)
}

// Log10 is the function of that name.
func Log10(x float64) float64 {
	if x == 0 {
		return math.NaN()
	}
	return math.Log10(x)
}

// Sin is the function of that name.
func Sin(x float64) float64 {
	return math.Sin(x)
}

// Cos is the function of that name.
func Cos(x float64) float64 {
	return math.Cos(x)
}

// Tan is the function of that name.
func Tan(x float64) float64 {
	return math.Tan(x)
}

// Asin is the function of that name.
func Asin(x float64) float64 {
	return math.Asin(x)
}

// Acos is the function of that name.
func Acos(x float64) float64 {
	return math.Acos(x)
}

// Atan is the function of that name.
func Atan(x float64) float64 {
	return math.Atan(x)
}

// Sinh is the function of that name.
func Sinh(x float64) float64 {
	return math.Sinh(x)
}

// Cosh is the function of that name.
func Cosh(x float64) float64 {
	return math.Cosh(x)
}

// Tanh is the function of that name.
func Tanh(x float64) float64 {
	return math.Tanh(x)
}

// Asinh is the function of that name.
func Asinh(x float64) float64 {
	return math.Asinh(x)
}

// Acosh is the function of that name.
func Acosh(x float64) float64 {
	return math.Acosh(x)
}

// Atanh is the function of that name.
func Atanh(x float64) float64 {
	if math.Abs(x) == 1 {
		return math.NaN()
	}
	return math.Atanh(x)
}

// Atan2 returns the angle of the point (x, y).
func Atan2(y, x float64) float64 { return math.Atan2(y, x) }

// Pow returns x to the power y.
func Pow(x, y float64) float64 {
	if math.IsNaN(x) || math.IsNaN(y) || x == 0 && y < 0 {
		return math.NaN()
	}
	return math.Pow(x, y)
}

// TanhSlope returns 1/cosh²x.
func TanhSlope(x float64) float64 { c := 1 / math.Cosh(x); return c * c }

// Logistic returns 1/(1+exp(-x)).
func Logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// Precision rounds to significant digits.
func Precision(x, digits float64) float64 {
	return Round(x, digits-1-math.Floor(math.Log10(math.Abs(x))))
}

// Round rounds to decimals.
func Round(x, digits float64) float64 {
	s := math.Pow(10, math.Trunc(digits))
	return math.RoundToEven(x*s) / s
}

// Trunc truncates to decimals.
func Trunc(x, digits float64) float64 {
	s := math.Pow(10, math.Trunc(digits))
	return math.Trunc(x*s) / s
}
