package mnproto

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

// The fields that a CN adds to DataONE's replicate. An MN holds no node list.
const (
	FieldSourceURL     = "sourceUrl"
	FieldSourceVersion = "sourceVersion"
	FieldTransferToken = "transferToken"
)

// Order is the leader's request for a replica.
type Order struct {
	Meta *dataone.SystemMetadata
	// Source is the node to fetch from, at that URL and API version.
	Source, URL, Version string
	// Token opens the object there. A standard source takes the node's certificate instead.
	Token string
}

// AddedFields returns what the order says beyond DataONE's replicate.
func (o Order) AddedFields() []client.Part {
	fields := []client.Part{client.Field(FieldSourceURL, o.URL), client.Field(FieldSourceVersion, o.Version)}
	if o.Token != "" {
		fields = append(fields, client.Field(FieldTransferToken, o.Token))
	}
	return fields
}
