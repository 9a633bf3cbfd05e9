// Package publish moves files into and out of a federation for the command
// line. Either way, work that was interrupted can simply be run again.
package publish

import (
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
)

// pathProperty, a parameter of an object's media type, is where in its folder
// the file was.
const pathProperty = "path"

// Federation is whom to talk to, and as whom.
type Federation struct {
	CN    *client.Client
	Token string
	HTTP  *http.Client
	// Progress is told of bytes as they move.
	Progress func(bytes int64)
}

func (f Federation) node(url, version string, withToken bool) *client.Client {
	cfg := client.Config{URLs: []string{url}, Version: version, Transport: f.HTTP.Transport, Timeout: 10 * time.Second}
	if withToken { // a node sees the token, so it gets one only when it needs it
		cfg.Token = func() string { return f.Token }
	}
	return client.New(cfg)
}
