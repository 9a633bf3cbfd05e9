package member

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
)

// Format returns what the list of formats says of one, as of the last minute. While no CN has
// answered, that is DataONE's own list.
func (m *Member) Format(id string) dataone.ObjectFormat { return (*m.formats.Load())[id] }

func (m *Member) setFormats(listed []dataone.ObjectFormat) {
	all := map[string]dataone.ObjectFormat{}
	for _, f := range append(formatlist.DataONE(), listed...) {
		all[f.ID] = f
	}
	m.formats.Store(&all)
}

func (m *Member) keepFormats(ctx context.Context) {
	for pause := time.Second; notify.Sleep(ctx, pause); {
		if m.working() == nil {
			continue
		}
		if listed, err := m.quick.Formats(ctx); err == nil {
			m.setFormats(listed)
		}
		pause = time.Minute
	}
}
