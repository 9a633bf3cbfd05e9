package coordinator

import (
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/bytesize"
)

// Configuring returns the command that changes settings as they were typed. The log has sizes
// as plain numbers, which every release reads alike.
func Configuring(typed map[string]string) (*fsm.Configure, error) {
	op := &fsm.Configure{Changes: map[string]string{}}
	for name, text := range typed {
		if fsm.IsSizeSetting(name) {
			bytes, err := bytesize.Parse(text)
			if err != nil {
				return nil, dataone.InvalidRequest.Errorf("%s: %v", name, err)
			}
			text = strconv.FormatInt(bytes, 10)
		}
		op.Changes[name] = text
	}
	return op, nil
}
