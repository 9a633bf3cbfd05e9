package node

import (
	"go/version"
	"net/http"
)

// firstSoundHTTP2 is the first Go whose HTTP/2 server has no published fault. The Makefile's RELEASE_GO is at least this.
const firstSoundHTTP2 = "go1.27.3"

// servedProtocols leaves HTTP/2 out of a binary that an earlier Go built. Every client also speaks HTTP/1.1.
func servedProtocols(builtBy string) *http.Protocols {
	protocols := new(http.Protocols)
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(version.Compare(builtBy, firstSoundHTTP2) >= 0)
	return protocols
}
