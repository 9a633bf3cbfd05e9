package httpapi

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/record"
)

// The parameters of the listings that both kinds of node serve.
const (
	pageParams   = "?fromDate ?toDate ?start ?count"
	ObjectParams = pageParams + " ?identifier ?formatId"
	LogParams    = pageParams + " ?event ?idFilter"
)

// ListingTime bounds one request's counting. The next request goes on from there.
const ListingTime = 45 * time.Second

// DeleteAction is the action of the routes that delete an object.
const DeleteAction = "delete an object (its owner can archive it)"

// DatasetCost is the memory for describing a dataset. It also keeps down how many are scanned at once.
const DatasetCost = 8 << 20

// ListViews answers with the themes in which science metadata can be shown.
func ListViews[C AnyCall](c C) error {
	themes := append([]string{"default", "dublin-core", "metacatui"}, record.FormNames()...)
	return c.base().Answer(&dataone.OptionList{Key: "theme", Description: "Renderings of science metadata", Options: themes}, nil)
}
