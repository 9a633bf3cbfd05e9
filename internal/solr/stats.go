package solr

import (
	"math"
	"strconv"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Summary is the statistics of a field's values, in the form of schema.Type.Number.
type Summary struct {
	Min, Max          int64
	Count, Missing    int
	Sum, SumOfSquares float64
}

// Add takes in one more value.
func (s *Summary) Add(t schema.Type, number int64) {
	if s.Count++; s.Count == 1 {
		s.Min, s.Max = number, number
	}
	amount := t.Amount(number)
	s.Min, s.Max = min(s.Min, number), max(s.Max, number)
	s.Sum, s.SumOfSquares = s.Sum+amount, s.SumOfSquares+amount*amount
}

func (s *Summary) deviation() float64 {
	n := float64(s.Count)
	if n < 2 {
		return 0
	}
	return math.Sqrt(max(0, (n*s.SumOfSquares-s.Sum*s.Sum)/(n*(n-1))))
}

func (s *Summary) write(w encoder, f LabelledField) {
	amount := func(name string, value float64) {
		if math.IsNaN(value) {
			w.value(notANumber, name, "NaN")
		} else {
			w.value(double, name, schema.FormatFloat(value, 64))
		}
	}
	inKind := func(name string, value float64) {
		switch {
		case s.Count == 0 && (name != "mean" || isDate(f.Type)):
			w.value(null, name, "")
		case isDate(f.Type):
			w.value(date, name, f.Type.Format(int64(value)))
		default:
			amount(name, value)
		}
	}
	w.open(object, f.Label)
	inKind("min", f.Type.Amount(s.Min))
	inKind("max", f.Type.Amount(s.Max))
	w.value(long, "count", strconv.Itoa(s.Count))
	w.value(long, "missing", strconv.Itoa(s.Missing))
	amount("sum", s.Sum)
	amount("sumOfSquares", s.SumOfSquares)
	inKind("mean", s.Sum/float64(s.Count))
	amount("stddev", s.deviation())
	w.close()
}
