package coordinator

import (
	"context"
	"errors"
	"fmt"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

const (
	parsingBytes = 96 << 20
	// A document of more than rememberFrom is parsed once, while it stays among the last few.
	rememberFrom = 256 << 10
	remembered   = 16
)

// views admits the parsing of science metadata.
type views struct {
	once    sync.Once
	room    *budget.Budget
	parsed  *lru.Cache[string, parsed]
	parsing keylock.Set
}

type parsed struct {
	dataset *scimeta.Dataset
	refusal error
}

func (v *views) ready() *views {
	v.once.Do(func() {
		v.room = budget.New(parsingBytes)
		v.parsed, _ = lru.New[string, parsed](remembered) // fails only for a size below one
	})
	return v
}

// ParsingRoom is the memory for reading science metadata.
func (c *Coordinator) ParsingRoom() *budget.Budget { return c.views.ready().room }

// ReadDataset reads science metadata. The result is shared: do not change it.
func (c *Coordinator) ReadDataset(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error) {
	return c.readDataset(ctx, o, false)
}

// ReadDatasetInFull is ReadDataset with the particulars.
func (c *Coordinator) ReadDatasetInFull(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error) {
	return c.readDataset(ctx, o, true)
}

func (c *Coordinator) readDataset(ctx context.Context, o *fsm.Object, inFull bool) (*scimeta.Dataset, error) {
	m, v := &o.Meta, c.views.ready()
	if !o.Kept {
		return nil, dataone.InvalidRequest.Errorf("only science metadata that the CNs keep has views, and %s; download it with resolve", c.whyNotKept(m)).About(m.Identifier)
	}
	if m.Size <= rememberFrom {
		return c.parse(ctx, o, inFull)
	}
	key := fmt.Sprintln(inFull, m.Identifier, m.Checksum.Value, m.FileName)
	unlock, err := v.parsing.Lock(ctx, key)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if known, ok := v.parsed.Get(key); ok {
		return known.dataset, known.refusal
	}
	dataset, err := c.parse(ctx, o, inFull)
	if err == nil || errors.Is(err, dataone.InvalidRequest) {
		v.parsed.Add(key, parsed{dataset, err})
	}
	return dataset, err
}

func (c *Coordinator) parse(ctx context.Context, o *fsm.Object, inFull bool) (*scimeta.Dataset, error) {
	if err := scimeta.CheckSize(&o.Meta); err != nil {
		return nil, err
	}
	cost := scimeta.Cost(o.Meta.Size)
	if err := c.ParsingRoom().Take(ctx, o.Meta.RightsHolder, cost); err != nil {
		return nil, err
	}
	defer c.ParsingRoom().Give(cost)
	content, err := c.Open(ctx, o)
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }()
	if inFull {
		return scimeta.ReadInFull(content, &o.Meta, c.URL)
	}
	return scimeta.Read(content, &o.Meta, c.URL)
}
