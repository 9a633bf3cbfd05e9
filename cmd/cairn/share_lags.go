package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// compliance is the objects, or the dataset, whose access rules standard nodes follow in their own time.
type compliance struct {
	ids       []string
	isDataset bool
}

// laggards returns the nodes that may still serve by earlier rules, as a list in words.
func (c compliance) laggards(s *session) (string, error) {
	var nodes []string
	query := url.Values{"dataset": {strconv.FormatBool(c.isDataset)}}
	for _, id := range c.ids {
		path := dataset.PathLags + dataone.EscapePath(id)
		request := client.Request{Method: http.MethodGet, Path: path, Query: query, Slow: c.isDataset}
		lags, err := client.JSON[dataset.Lags](s.ctx, s.cn, request)
		if errors.Is(err, dataone.NotFound) || errors.Is(err, dataone.NotImplemented) {
			return "", dataone.NotImplemented.Errorf("the CN may run an older release; see `cairn replicas`")
		}
		if err != nil {
			return "", err
		}
		nodes = append(nodes, lags.Nodes...)
	}
	slices.Sort(nodes)
	return strings.Join(slices.Compact(nodes), ", "), nil
}

// warn names the nodes that have yet to comply. One who has given up all access is told nothing.
func (c compliance) warn(s *session) {
	switch nodes, err := c.laggards(s); {
	case errors.Is(err, dataone.NotAuthorized):
	case err != nil:
		remark("Warning: it is not known whether every node follows these rules yet: %s.", dataone.Describe(err))
	case nodes != "":
		verb := map[bool]string{false: "share", true: "dataset share"}[c.isDataset]
		remark("Warning: %s may still serve this by the earlier rules; `cairn %s ID --wait` waits for that to end.",
			nodes, verb)
	}
}

// follow warns, or waits until every node has complied.
func (c compliance) follow(s *session, wait bool) error {
	if !wait {
		c.warn(s)
		return nil
	}
	var told string
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 5*time.Second) {
		nodes, err := c.laggards(s)
		if err != nil {
			return fmt.Errorf("any change is made, but the nodes cannot be waited for: %w", err)
		}
		if nodes == "" {
			return nil
		}
		if nodes != told {
			remark("Waiting for %s, which may still serve this by the earlier rules.", nodes)
			told = nodes
		}
		if !notify.Sleep(s.ctx, pause) {
			return s.ctx.Err()
		}
	}
}
