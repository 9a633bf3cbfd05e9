package coordinator

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"slices"

	"github.com/cairn-federation/cairn/fsm"
)

// suffixAlphabet is Crockford's, which has no letter that reads as a digit.
var suffixAlphabet = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz")

// MintDOI mints a DOI under the federation's prefix, to be registered once what it names is public. With a dataset, that
// gets it as a second name. Otherwise it is reserved, and the same caller gets it again for the same seed.
func (i *Identifiers) MintDOI(ctx context.Context, caller fsm.Caller, seed, dataset string) (string, error) {
	const suffixBytes = 5
	sum := sha256.Sum256([]byte(caller.Subject + "\n" + cmp.Or(seed, rand.Text())))
	op := &fsm.MintDOI{Dataset: dataset}
	for bytes := range slices.Chunk(sum[:4*suffixBytes], suffixBytes) {
		suffix := suffixAlphabet.EncodeToString(bytes)
		op.Suffixes = append(op.Suffixes, suffix[:4]+"-"+suffix[4:])
	}
	return i.State.Write(ctx, caller, "", op)
}

// mintsOwnDOI reports whether a request for a DOI in a scope is for one that the federation registers. Only a scope that
// is another prefix is not: clients send a fragment for all kinds of reasons, and Metacat ignores it too.
func (i *Identifiers) mintsOwnDOI(ctx context.Context, caller fsm.Caller, scope string) (isOwn bool, err error) {
	err = i.State.Read(ctx, caller, func(v *fsm.View) error {
		own, asked := doiPrefix.FindStringSubmatch(v.Settings().DOIPrefix), doiPrefix.FindStringSubmatch(scope)
		isOwn = own != nil && (asked == nil || asked[1] == own[1])
		return nil
	})
	return isOwn, err
}
