package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// shortfall sorts the objects that have fewer copies than they want, or want only one.
type shortfall struct {
	// An object may be among both the coming and the stuck.
	coming, stuck, single []dataset.Copies
}

func (f Federation) shortfallOf(ctx context.Context, pids []string) (s shortfall, err error) {
	for some := range slices.Chunk(pids, dataset.MaxDescribed) {
		question := map[string][]string{"ids": some}
		answer, err := dataset.Post[dataset.CopiesOfMany](ctx, f.CN, dataset.PathCopies, question)
		if errors.Is(err, dataone.NotFound) || errors.Is(err, dataone.NotImplemented) {
			return s, dataone.NotImplemented.Errorf("the CN runs an older release; ask with `cairn replicas ID`")
		}
		if err != nil {
			return s, err
		}
		if len(answer.Objects) < len(some) {
			return s, dataone.Unavailable("some of the objects cannot be looked at now")
		}
		for _, c := range answer.Objects {
			s.add(c)
		}
	}
	return s, nil
}

func (s *shortfall) add(c dataset.Copies) {
	if c.Good < c.Wanted && c.Coming > 0 {
		s.coming = append(s.coming, c)
	}
	if c.Good+c.Coming < c.Wanted {
		s.stuck = append(s.stuck, c)
	}
	if c.Wanted == 1 && !c.Kept {
		s.single = append(s.single, c)
	}
}

func objects(list []dataset.Copies) string { return english.Plural(len(list), "object", "objects") }

func (s *shortfall) describeStuck() string {
	first := s.stuck[0]
	return fmt.Sprintf("some copies of %s cannot be made now; %s has %d of %d, and `cairn replicas ID` says why",
		objects(s.stuck), first.Identifier, first.Good, first.Wanted)
}

func (f Federation) remarkOnSingles(s shortfall) {
	if len(s.single) > 0 {
		f.Remark(fmt.Sprintf("Only a single copy is kept of %s, by policy; `cairn replicas ID --set 2` asks for more.",
			objects(s.single)))
	}
}

// RemarkOnCopies says what keeps objects that have just been published from being safe.
func (f Federation) RemarkOnCopies(ctx context.Context, pids []string) {
	s, err := f.shortfallOf(ctx, pids)
	if err != nil {
		f.Remark("Warning: it is not known whether the copies are made: " + dataone.Describe(err))
		return
	}
	if len(s.coming) > 0 {
		f.Remark(fmt.Sprintf("Copies of %s are still being made, so keep your own for now; --wait waits for them.",
			objects(s.coming)))
	}
	if len(s.stuck) > 0 {
		f.Remark("Warning: " + s.describeStuck() + ".")
	}
	f.remarkOnSingles(s)
}

// AwaitCopies returns once no more copies are coming, and fails unless the objects then have all that they want.
func (f Federation) AwaitCopies(ctx context.Context, pids []string) error {
	asked := pids
	for pause := 50 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		s, err := f.shortfallOf(ctx, asked)
		switch {
		case err != nil:
			return fmt.Errorf("it is published, but its copies cannot be waited for: %w", err)
		case len(s.coming) > 0:
			asked = nil
			for _, c := range s.coming {
				asked = append(asked, c.Identifier)
			}
		case len(asked) < len(pids): // the verdict is on all of them
			asked = pids
			continue
		case len(s.stuck) > 0:
			return dataone.Unavailable("it is published, but %s", s.describeStuck())
		default:
			f.remarkOnSingles(s)
			return nil
		}
		if !notify.Sleep(ctx, pause) {
			return ctx.Err()
		}
	}
}
