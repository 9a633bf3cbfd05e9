package mnproto

import "github.com/cairn-federation/cairn/dataone"

// CheckCount refuses a message that has more entries than its limit.
func CheckCount(count, limit int) error {
	if count > limit {
		return dataone.InvalidRequest.Errorf("this message may hold %d entries", limit)
	}
	return nil
}
