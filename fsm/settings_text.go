package fsm

import (
	"errors"
	"strings"
)

// textSetting is one that may be left empty, or set to none.
func textSetting(field *string, isValid func(string) bool, advice string) setting {
	const maxText = 200
	return setting{func() string { return *field }, func(text string) error {
		if text == "" || text == "none" {
			*field = ""
			return nil
		}
		if *field = text; len(text) > maxText || !isValid(text) {
			return errors.New(advice)
		}
		return nil
	}}
}

func isOneLine(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == 0x7f || r == 0xfffd })
}

const lettersAndDigits = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

// isEmailAddress keeps to what may stand in a header, and what OAI-PMH's schema takes.
func isEmailAddress(text string) bool {
	user, domain, _ := strings.Cut(text, "@")
	hasTwoLabels := strings.Contains(strings.Trim(domain, "."), ".")
	return user != "" && hasTwoLabels && strings.Trim(user+domain, lettersAndDigits+"._+%-'") == ""
}
