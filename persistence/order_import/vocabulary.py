"""The words that exports use, in English and the main European languages, without their accents.

They are evidence, and no more: `headers.py` weighs those of a header, and `fields.py` those of
cells.
"""

import unicodedata


def plain(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ø", "o"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> frozenset[str]:
    """A set of words from one string, in which _ stands for a space."""
    return frozenset(word.replace("_", " ") for word in text.split())


# In headers

ORDER = words("""order ord auftrag auftraege bestell bestellung commande cde pedido orden ordine
    ordini encomenda bestelling opdracht zamowienie zamowienia objednavka ordre vbeln aufnr""")
DOCUMENT = words("""invoice inv rechnung facture factura fattura fatura faktura factuur transaction
    transaktion transaccion transazione txn trx receipt ticket bon kassenbon basket cart warenkorb
    panier beleg document documento doc po so purchase job booking checkout vorgang scontrino""")
UNIT = words("vin serial serien seriennummer ident fahrgestell fin matricola")
NUMBER = words("""id no nr num number nummer numero numer ref reference referenz key code codigo
    codice cod kod n""")
LINE = words("""line lines position pos posnr posicion row index idx seq sequence rank zeile ligne
    linea linha riga regel lfd unnamed detail details guid uuid""")
QUANTITY = words("""quantity quantities qty qnty qtty quant menge kwmeng stuck stueck stk stuckzahl
    stueckzahl quantite qte cantidad cant quantita qta quantidade qtd qtde aantal ilosc antal pcs
    pieces piezas pezzi stuks unidades mnozstvi""")
COUNT = words("count cnt anzahl anz units unites einheiten nombre nb volume demand bedarf amount")
SOLD = words("""sold ordered bestellt verkauft absatz commandee vendu vendida vendido ordinata
    venduto venduti besteld verkocht afzet""")
NOT_ORDERED = words("""shipped ship shipping delivered delivery deliver due required requested
    promised fulfilled fulfillable paid payment invoiced billed refunded returned stock open
    remaining backorder updated modified changed closed completed expiry birth born dob liefer
    lieferung geliefert versand termin wunsch geburt livraison livree expedition entrega envio
    consegna spedizione levering last since lead end export exported""")
TIME = words("""date time timestamp datetime dt datum zeit uhrzeit zeitpunkt fecha hora heure data
    ora orario tijd czas dato tiempo erdat audat erzet when""")
PLACED = words("placed created creation entered received erfasst erstellt angelegt eingang creado")
YEAR = words("year yr jahr annee ano anno jaar rok")
MONTH = words("month monat mois mes mese maand miesiac")
WEEK = words("week wk kw woche kalenderwoche semaine semana settimana")
DAY = words("day tag jour dia giorno dag")
PERIOD = words("""period periode periodo quarter qtr quartal trimestre weekday wochentag weekend
    hour season saison shift schicht fiscal daytime holiday""").union(YEAR, MONTH, WEEK, DAY)
STATUS = words("status statut estado estatus stato zustand etat situacao stage stan")
CANCELLED = words("""cancel cancelled canceled cancellation storno storniert stornierung annule
    annulee annulation anulado anulada cancelado cancelada annullato annullata geannuleerd
    anulowane anulowano anulowany void voided rejected abgelehnt abgesagt deleted geloscht failed
    declined abgebrochen abandoned rejection absage absagegrund abgru rj refus rechazo""")
REASON = words("reason grund absagegrund abgru rj motif motivo reden rejection")
PAID = words("paid bezahlt paye payee pagado pagato betaald")
ITEM = words("""product prod item lineitem article artikel art sku matnr part teil produkt produit
    producto produto articulo artigo prodotto articolo towar component komponente bauteil stockcode
    ean upc gtin asin""")
ITEM_CODE = NUMBER | words("sku matnr stockcode ean upc gtin asin")
NAME = words("""name description desc descr title bezeichnung beschreibung designation libelle
    descripcion descrizione descricao omschrijving nom nome naam nazwa text""")
GROUP = words("""category kategorie categorie categoria group gruppe groupe grupo gruppo family
    familie famille familia brand marke marque marca make manufacturer hersteller collection
    warengruppe subcategory""")
OPTION = words("""option optionen opcion opciones opzione opzioni opcao opcoes optie opcja opcje opt
    feature function funktion fonction equipment equipement equipamiento ausstattung
    sonderausstattung extra extras choice addon topping ingredient zutaten modifier accessory
    accessories accessoire accessori zubehor zubehoer config configuration konfiguration variation
    merkmal characteristic caracteristique caracteristica attribute attribut atributo property
    properties eigenschaft specification spec customisation customization""")
VALUE = words("value val wert valeur valor valore waarde wartosc auspragung auspraegung setting")
ATTRIBUTE = words("""colour color farbe couleur colore cor kleur kolor paint lack lackierung
    peinture size grosse groesse taille talla tamano taglia tamanho maat rozmiar model modell modele
    modelo modello variant variante version trim edition series serie baureihe engine motor moteur
    motore motorisation motorisierung silnik fuel kraftstoff carburant combustible carburante
    brandstof transmission gearbox gear getriebe boite cambio drive drivetrain antrieb steering
    lenkung body karosserie carrosserie carroceria carrozzeria style door tur turen tueren porte
    puerta seat sitz siege asiento sedili wheel rad rader raeder rim felge jante llanta cerchi tyre
    tire reifen roof dach toit techo tetto interior innen exterior aussen upholstery polster
    polsterung sellerie tapiceria fabric stoff tissu leather leder material werkstoff materiau
    materiale finish finition acabado oberflache package pack paket frame rahmen cadre cuadro telaio
    brake bremse frein fork gabel saddle sattel handlebar lenker battery akku batterie bateria power
    leistung puissance potencia voltage spannung length lange laenge longueur width breite largeur
    height hohe hoehe depth diameter thickness dimension screen display bildschirm ecran ram memory
    speicher cpu processor prozessor gpu graphics storage disk hd hdd ssd keyboard connector stecker
    cable kabel wire plug light lamp licht audio radio navigation climate klima mirror window glass
    handle griff wood holz flavour flavor crust sauce cheese shape capacity suspension cab axle
    towbar hitch""")
MONEY = words("""price preis prix precio prezzo preco prijs cena cost kosten cout costo coste custo
    revenue umsatz turnover profit gewinn margin marge discount rabatt remise descuento sconto
    desconto korting tax taxes taxable vat mwst ust steuer tva iva btw gst duties fee gebuhr freight
    fracht flete betrag montant importe importo monto bedrag kwota msrp cogs income salary balance
    subtotal currency wahrung waehrung devise moneda valuta eur usd gbp chf commission provision tip
    netwr coupon voucher promo promotion""")
VAGUE_MONEY = words("""total sum summe gesamt net netto gross brutto sale sales verkauf vente venta
    vendita venda vendite""")
TAKINGS = (
    VAGUE_MONEY
    | VALUE
    | words("""amount price preis prix precio prezzo preco prijs cena
    revenue umsatz turnover betrag montant importe importo monto bedrag kwota subtotal netwr""")
)
"""What a customer pays, which is negative only where money goes back."""
CURRENCIES = words("eur usd gbp chf")
SALE = words("""customer cust client cliente kunde kunden klant klient kunnr buyer kaufer acheteur
    comprador consumer member account user contact person employee staff mitarbeiter empleado
    seller verkaufer verkaeufer vendeur vendedor venditore salesperson salesman rep representative
    vertreter agent cashier clerk operator sachbearbeiter dealer dealership handler haendler
    concession concessionnaire concesionario concessionario distributor reseller retailer partner
    vendor supplier lieferant fournisseur proveedor fornitore store shop branch outlet filiale
    magasin tienda negozio loja winkel sklep sucursal warehouse lager address addr adresse anschrift
    direccion indirizzo endereco adres street strasse rue calle zip zipcode postcode postal plz cep
    email mail firstname lastname surname vorname nachname gender sex geschlecht sexe payment pay
    paid zahlung zahlart zahlungsart paiement pago pagamento betaling billing billed ship shipping
    shipment shipper shipped delivery versand liefer lieferung livraison expedition envio entrega
    spedizione consegna verzending courier fulfillment fulfilment fulfilled tracking incoterm
    incoterms vertrieb vertriebsweg marketing campaign kampagne newsletter loyalty referrer utm
    territory warranty financing refund refunded returned retoure rating review risk priority
    prioritat deal listing instore online gift comment kommentar commentaire comentario remark
    bemerkung observaciones note notiz memo message personalization personalisation engraving
    gravur dining cassa tavolo coperti""")
VAGUE_SALE = words("""country land pays pais paese kraj nation region regione regiao province
    provincia state bundesland county district city town ort stadt ville ciudad citta cidade stad
    miasto market markt marche mercado area zone gebiet location standort lieu site plant plnt werk
    usine factory channel kanal canal canale source origin destination platform segment company
    firma societe empresa azienda bedrijf organisation organization department division phone
    telephone telefon telefono tel fax mobile age language carrier transport transporte tags terms
    batch lot device uom einheit weight gewicht distance""")
FILLERS = words("""at on of in by per the is has h hours de du des del della di da do der la le el
    sub type typ tipo mode method art level class flag yn first unit base selected""")
IN_HEADERS = frozenset().union(
    ORDER | DOCUMENT | UNIT | NUMBER | LINE | QUANTITY | COUNT | SOLD | NOT_ORDERED | TIME | PLACED,
    PERIOD | STATUS | CANCELLED | REASON | PAID | ITEM | NAME | GROUP | OPTION | VALUE | ATTRIBUTE,
    MONEY | VAGUE_MONEY | SALE | VAGUE_SALE | FILLERS,
)

# In cells

YES = words("""1 x y yes true ja j wahr oui vrai si sim tak ano vero verdadero waar on checked
    selected included with mit avec ✓ ✔ ✅ ☑ ☒ ● • *""")
NO = words("""0 n no false nein falsch non faux nao nee nie falso onwaar off unchecked excluded
    without ohne sans na ✗ ✘ ❌ ☐ ○""")
YES_NO_PAIRS = (("t", "f"), ("o", "n"), ("s", "n"), ("w", "f"), ("v", "f"))
"""These letters say yes and no only beside each other."""
NULL = words("""- – — -- . null (null) <null> \\n nan n/a n.a. <na> nil none (none) (blank) (empty)
    (leer) (vide) undefined [] {} () k.a.""") | {""}
ABSENT = words("""-1 no without ohne kein keine keiner nein sans aucun aucune sin ninguno ninguna
    senza nessuno nenhum geen brak not_selected""")
STATUSES = CANCELLED | words("""open closed new pending processing shipped delivered completed
    complete confirmed invoiced paid unpaid fulfilled unfulfilled refunded returned disputed
    resolved on_hold in_process in_progress done draft offen geliefert versendet abgeschlossen
    bestatigt livre livree expediee en_cours entregado enviado pendiente consegnato spedito""")
UNORDERED = words("""quote quotes quoted quotation offer estimate proforma rfq inquiry enquiry draft
    trash expired lost angebot anfrage entwurf devis brouillon presupuesto cotizacion oferta
    borrador preventivo offerta bozza orcamento cotacao rascunho offerte concept szkic""")
REFUNDED = words("""refund refunds refunded return returns returned chargeback credit_note
    credit_memo retoure retour retourniert erstattet erstattung ruckerstattung gutschrift avoir
    rembourse remboursee remboursement devolucion devuelto reembolso reembolsado reso rimborso
    rimborsato devolucao devolvido terugbetaald creditnota zwrot""")
ORDERED = (
    ORDER
    | SOLD
    | PAID
    | PLACED
    | words("""sale sales invoice rechnung facture factura
    fattura payment active approved accepted released booked billed sent dispatched despatched
    transit ready picked packed production progress process hold backorder backordered awaiting
    success successful finished locked authorized partially ok neu erledigt bearbeitung freigegeben
    fakturiert berechnet versandt expedie confirmee terminee cours confirmado completado evaso
    confermato verzonden geleverd""")
    | STATUSES - CANCELLED - UNORDERED - REFUNDED
)
"""In a status or a kind of document."""
SALE_VALUES = words("""north south east west central nord sud ost est ouest norte sur oeste emea
    apac americas germany france spain italy usa uk united_kingdom united_states austria poland
    netherlands belgium sweden canada china japan deutschland frankreich cash card credit_card
    debit_card paypal invoice ewallet bank_transfer online web store retail wholesale phone email
    male female b2b b2c dhl ups fedex eur usd gbp monday tuesday wednesday thursday friday
    saturday sunday""")
PRODUCT_VALUES = words("""red blue green black white grey gray silver yellow orange brown beige rot
    blau grun schwarz weiss grau silber rouge bleu vert noir blanc gris rojo azul negro blanco rosso
    nero bianco xs s m l xl xxl diesel petrol gasoline electric hybrid benzin essence manual
    automatic leather cloth steel aluminium aluminum carbon oak pine walnut small medium large""")
