package metadata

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

// parseCache admits the parsing of science metadata.
type parseCache struct {
	once    sync.Once
	room    *budget.Budget
	parsed  *lru.Cache[string, parsed]
	parsing keylock.Set
}

type parsed struct {
	dataset *scimeta.Dataset
	refusal error
}

// Parser reads science metadata within a budget of memory, and remembers large documents.
type Parser struct {
	Content *Keeper
	// URL is the base URL by which the public knows the CN.
	URL string

	cache parseCache
}

func (v *parseCache) ready() *parseCache {
	v.once.Do(func() {
		v.room = budget.New(parsingBytes)
		v.parsed, _ = lru.New[string, parsed](remembered) // fails only for a size below one
	})
	return v
}

// ParsingRoom is the memory for reading science metadata.
func (p *Parser) ParsingRoom() *budget.Budget { return p.cache.ready().room }

// ReadDataset reads science metadata. The result is shared: do not change it.
func (p *Parser) ReadDataset(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error) {
	return p.readDataset(ctx, o, false)
}

// ReadDatasetInFull is ReadDataset with the particulars.
func (p *Parser) ReadDatasetInFull(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error) {
	return p.readDataset(ctx, o, true)
}

func (p *Parser) readDataset(ctx context.Context, o *fsm.Object, inFull bool) (*scimeta.Dataset, error) {
	m, v := &o.Meta, p.cache.ready()
	if !o.Kept {
		return nil, dataone.InvalidRequest.Errorf("only science metadata that the CNs keep has views, and %s; "+
			"download it with resolve", p.Content.whyNotKept(m)).About(m.Identifier)
	}
	if m.Size <= rememberFrom {
		return p.parse(ctx, o, inFull)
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
	dataset, err := p.parse(ctx, o, inFull)
	if err == nil || errors.Is(err, dataone.InvalidRequest) {
		v.parsed.Add(key, parsed{dataset, err})
	}
	return dataset, err
}

func (p *Parser) parse(ctx context.Context, o *fsm.Object, inFull bool) (*scimeta.Dataset, error) {
	if err := scimeta.CheckSize(&o.Meta); err != nil {
		return nil, err
	}
	cost := scimeta.Cost(o.Meta.Size)
	if err := p.ParsingRoom().Take(ctx, o.Meta.RightsHolder, cost); err != nil {
		return nil, err
	}
	defer p.ParsingRoom().Give(cost)
	content, err := p.Content.Open(ctx, o)
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }()
	if inFull {
		return scimeta.ReadInFull(content, &o.Meta, p.URL)
	}
	return scimeta.Read(content, &o.Meta, p.URL)
}
