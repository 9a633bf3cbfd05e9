package schema

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Number reads a value of a type that is indexed as a number. The results sort as the values do,
// and zero stays zero. A date may count from now.
func (t Type) Number(text string, now time.Time) (int64, error) {
	switch t {
	case Date, DateRange:
		at, err := parseDate(text, now)
		return at.UnixMilli(), err
	case Float:
		value, err := strconv.ParseFloat(strings.TrimSpace(text), 32)
		if err != nil || math.IsNaN(value) {
			return 0, fmt.Errorf("%.60q is not a number", text)
		}
		return FromFloat(float32(value)), nil
	}
	bits := 64
	if t == Int {
		bits = 32
	}
	value, err := strconv.ParseInt(text, 10, bits)
	if err != nil {
		return 0, fmt.Errorf("%.60q is not a whole number of at most %d bits", text, bits)
	}
	return value, nil
}

// Format undoes Number.
func (t Type) Format(number int64) string {
	switch t {
	case Date, DateRange:
		return formatDate(time.UnixMilli(number).UTC())
	case Float:
		return FormatFloat(float64(ToFloat(number)), 32)
	}
	return strconv.FormatInt(number, 10)
}

// Amount returns what a result of Number stands for.
func (t Type) Amount(number int64) float64 {
	if t == Float {
		return float64(ToFloat(number))
	}
	return float64(number)
}

// FromFloat returns a number that sorts as the value does.
func FromFloat(value float32) int64 {
	const sign = 1 << 31
	bits := math.Float32bits(value)
	if bits&sign != 0 {
		return -int64(bits &^ sign)
	}
	return int64(bits)
}

// ToFloat undoes FromFloat.
func ToFloat(number int64) float32 {
	if number < 0 {
		return -math.Float32frombits(uint32(-number))
	}
	return math.Float32frombits(uint32(number))
}

// FormatFloat writes a number as Java does, so that clients never take it for a whole one.
func FormatFloat(value float64, bits int) string {
	withPoint := func(digits string) string {
		if strings.Contains(digits, ".") {
			return digits
		}
		return digits + ".0"
	}
	if size := math.Abs(value); size == 0 || size >= 1e-3 && size < 1e7 {
		return withPoint(strconv.FormatFloat(value, 'f', -1, bits))
	}
	digits, exponent, finite := strings.Cut(strconv.FormatFloat(value, 'e', -1, bits), "e")
	if !finite {
		return digits
	}
	power, _ := strconv.Atoi(exponent) // written just above
	return withPoint(digits) + "E" + strconv.Itoa(power)
}
