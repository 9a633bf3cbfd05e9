package main

import (
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// readUncounted is for a command that fetches objects only to compare or keep them, which is no view or download of a dataset.
func (s *session) readUncounted() {
	s.http.Transport = uncounted{s.http.Transport}
	s.cn = s.client(s.urls...)
	s.tickets = publish.NewTickets(s.cn)
}

type uncounted struct{ http.RoundTripper }

func (u uncounted) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.Method == http.MethodGet || strings.HasSuffix(request.URL.Path, parcel.PathGet) {
		request = request.Clone(request.Context())
		request.Header.Set("User-Agent", terms.UpkeepAgent)
	}
	return u.RoundTripper.RoundTrip(request)
}
