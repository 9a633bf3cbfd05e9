// Package mnproto is what Cairn's own MNs and CNs say to each other, beyond the
// DataONE API.
//
// MNs are upgraded on their institutions' schedules, so the messages have a
// version of their own, apart from the cluster's format. A field that an older
// reader can ignore needs no new version, nor does a message that is sent only once
// such a field has offered it; anything else does. A request names the
// version that it is written in, and the answer the newest that the other side
// speaks. There is only version 1; a release that adds another must keep to 1
// with each peer until an answer from it names the newer.
package mnproto

import (
	"net/http"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
)

// VersionHeader holds the version. A request without it is in version 1.
const VersionHeader = "Cairn-Protocol"

// The versions that this release speaks.
const (
	Oldest = 1
	Newest = 1
)

var newest = []string{strconv.Itoa(Newest)}

// Header returns what every request carries.
func Header() http.Header { return http.Header{VersionHeader: {strconv.Itoa(Oldest)}} }

// Accept notes this side's version in an answer, and refuses a request that it
// would misread.
func Accept(request, answer http.Header) error {
	answer[VersionHeader] = newest
	text := request.Get(VersionHeader)
	if text == "" {
		text = "1"
	}
	version, err := strconv.Atoi(text)
	switch {
	case err != nil:
		return dataone.InvalidRequest.Errorf("%s is %.20q, not a version number", VersionHeader, text)
	case version > Newest:
		return dataone.NotImplemented.Errorf("the request is in version %d of the messages between CNs and MNs, and this node speaks up to %d; upgrade this node", version, Newest)
	case version < Oldest:
		return dataone.NotImplemented.Errorf("the request is in version %d of the messages between CNs and MNs, and this node needs at least %d; upgrade the caller", version, Oldest)
	}
	return nil
}
