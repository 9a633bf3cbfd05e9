package main

import (
	"net/http"
	"sync"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// warningOfUnkept is a transport that tells the user, once, if a reply says that no member node keeps its change.
type warningOfUnkept struct {
	http.RoundTripper
	once sync.Once
}

func (w *warningOfUnkept) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := w.RoundTripper.RoundTrip(request)
	if err == nil && response.Header.Get(api.UnkeptHeader) != "" {
		w.once.Do(func() {
			remark("Warning: this change is in force, but only the CNs know of it, since no member node could take a note. " +
				"It outlives a restore once one has, or `cairn backup` has been run again.")
		})
	}
	return response, err
}
