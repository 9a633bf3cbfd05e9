// Package orcid checks the numbers by which researchers are identified.
package orcid

import "strings"

// IsValid reports whether a number, with or without hyphens, has 16 places and the right check digit.
func IsValid(number string) bool {
	const places = 16
	number = strings.ReplaceAll(number, "-", "")
	if len(number) != places {
		return false
	}
	sum := 0 // ISO 7064, MOD 11-2
	for _, digit := range number[:places-1] {
		if digit < '0' || digit > '9' {
			return false
		}
		sum = (sum + int(digit-'0')) * 2
	}
	return "0123456789X"[(12-sum%11)%11] == number[places-1]
}
