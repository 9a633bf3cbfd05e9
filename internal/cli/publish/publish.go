// Package publish moves files and datasets into and out of a federation for the
// command line. Either way, work that was interrupted can simply be run again.
package publish

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

const atOnce = 8

// Federation is whom to talk to, and as whom.
type Federation struct {
	CN    *client.Client
	Token string
	HTTP  *http.Client
	// Progress is told of bytes as they move.
	Progress func(bytes int64)
	// Remark is told what the user should know, and may be called concurrently.
	Remark func(text string)
}

func (f Federation) node(url, version string, withToken bool) *client.Client {
	cfg := client.Config{URLs: []string{url}, Version: version, Transport: f.HTTP.Transport, Timeout: 10 * time.Second}
	if withToken { // a node sees the token, so it gets one only when it needs it
		cfg.Token = func() string { return f.Token }
	}
	return client.New(cfg)
}

func (f Federation) may(ctx context.Context, pid string, permission dataone.Permission) (bool, error) {
	err := f.CN.Call(ctx, client.Request{Method: http.MethodGet, Path: "isAuthorized/" + dataone.EscapePath(pid), Query: url.Values{"action": {string(permission)}}})
	if errors.Is(err, dataone.NotAuthorized) {
		return false, nil
	}
	return err == nil, err
}

// each works on several files at once, and stops at the first failure.
func each(ctx context.Context, files []*File, work func(context.Context, *File) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, file := range files {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := work(ctx, file); err != nil {
				return fmt.Errorf("%s: %w", file.Path, err)
			}
			return nil
		})
	}
	return group.Wait()
}

// TotalSize sums up files.
func TotalSize(files []*File) (bytes int64) {
	for _, file := range files {
		bytes += file.Size
	}
	return bytes
}
