package pasted

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// Path, under a CN's v2, takes texts as the ids of a batch, and gives an Answer. MaxBytes is for all of them together.
const (
	Path     = "batch/identify"
	MaxTexts = 1000
	MaxBytes = 128 << 10
)

// Answer has a Meaning for each text, in their order.
type Answer struct {
	Results []Meaning `json:"results"`
}

// Meaning is what a text names, as far as the caller may know.
type Meaning struct {
	// Identifiers has none if the text names nothing, and several if it is a DOI that has twins.
	Identifiers []string `json:"identifiers"`
}

// One returns the identifier that a text stands for, or "" if it names nothing.
func (m Meaning) One(text string) (string, error) {
	switch len(m.Identifiers) {
	case 0:
		return "", nil
	case 1:
		return m.Identifiers[0], nil
	}
	return "", dataone.InvalidRequest.Errorf("%s is in use in several spellings; give one of them exactly: %s",
		strings.TrimSpace(text), strings.Join(m.Identifiers, " "))
}

// Identify asks a CN what texts name. It does not ask about one that can only stand for itself, and leaves
// the Meaning of that empty.
func Identify(ctx context.Context, cn *client.Client, texts []string) ([]Meaning, error) {
	var doubtful []int
	for i, text := range texts {
		if isDoubtful(text) {
			doubtful = append(doubtful, i)
		}
	}
	meanings := make([]Meaning, len(texts))
	for len(doubtful) > 0 {
		asked := firstBatch(texts, doubtful)
		answer, err := client.Post[Answer](ctx, cn, Path, map[string][]string{"ids": asked})
		switch {
		case errors.Is(err, dataone.NotFound): // a CN of an older release takes identifiers exactly
			return meanings, nil
		case err != nil:
			return nil, err
		case len(answer.Results) != len(asked):
			return nil, fmt.Errorf("%w: %d results for %d texts", client.ErrMalformed, len(answer.Results), len(asked))
		}
		for n, meaning := range answer.Results {
			meanings[doubtful[n]] = meaning
		}
		doubtful = doubtful[len(asked):]
	}
	return meanings, nil
}

// firstBatch returns as many of the texts at some places as one call takes.
func firstBatch(texts []string, places []int) (batch []string) {
	bytes := 0
	for _, i := range places {
		if bytes += len(texts[i]); bytes > MaxBytes || len(batch) == MaxTexts {
			break
		}
		batch = append(batch, texts[i])
	}
	return batch
}

func isDoubtful(text string) bool {
	if len(text) > maxText {
		return false
	}
	_, isDOI := doi.Parse(text)
	return isDOI || slices.ContainsFunc(Readings(text), func(id string) bool { return id != text })
}
