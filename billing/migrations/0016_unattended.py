import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('billing', '0015_outside_rules'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='FailedFollowUp',
            fields=[
                ('account', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='billing.account')),
                ('since', models.DateTimeField(default=django.utils.timezone.now)),
                ('paid_on', models.DateField(help_text='The first day from which such a payment counts.')),
                ('error', models.TextField()),
            ],
        ),
        migrations.AddField(
            model_name='bankfile',
            name='last_trace',
            field=models.PositiveIntegerField(help_text='The sequence number of its last entry.', null=True),
        ),
        migrations.AlterField(
            model_name='bankfile',
            name='sealed_content',
            field=models.TextField(help_text='Empty while it is being made.'),
        ),
        migrations.CreateModel(
            name='Installation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('keys', models.CharField(blank=True, help_text='A digest of the keys that this data needs.', max_length=64)),
                ('keys_are_saved', models.BooleanField(default=False)),
                ('warned_of', models.JSONField(default=dict, help_text='When each problem that stands was first mailed.')),
                ('warned_at', models.DateTimeField(null=True)),
            ],
            options={
                'constraints': [models.CheckConstraint(condition=models.Q(('id', 1)), name='one_installation')],
            },
        ),
        migrations.CreateModel(
            name='Recovery',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('backup_made_at', models.DateTimeField()),
                ('restored_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('last_account_id', models.BigIntegerField(help_text="A later id may have been someone else's.")),
                ('provider_asked_at', models.DateTimeField(null=True)),
                ('finished_at', models.DateTimeField(null=True)),
                ('finished_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name_plural': 'recoveries',
            },
        ),
        migrations.CreateModel(
            name='TaskRecord',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100)),
                ('part', models.CharField(blank=True, help_text="A failing task's arguments.", max_length=200)),
                ('first_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('succeeded_at', models.DateTimeField(null=True)),
                ('failing_since', models.DateTimeField(null=True)),
                ('failed_at', models.DateTimeField(null=True)),
                ('error', models.TextField(blank=True)),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('name', 'part'), name='one_task_record')],
            },
        ),
        migrations.CreateModel(
            name='FoundPayment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('provider', models.CharField(max_length=20)),
                ('ref', models.CharField(help_text="The provider's, or a draft's day and trace number.", max_length=255)),
                ('made_on', models.DateField()),
                ('cents', models.BigIntegerField(help_text='With any fee. It is 0 for a prenote.')),
                ('payer', models.CharField(blank=True, help_text='As far as its source names them.', max_length=200)),
                ('sealed_facts', models.TextField(help_text='What is needed to credit it later, encrypted.')),
                ('to_do', models.CharField(blank=True, help_text='Empty once nothing is left for staff.', max_length=300)),
                ('account', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.account')),
                ('attempt', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.paymentattempt')),
                ('recovery', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='found', to='billing.recovery')),
            ],
            options={
                'indexes': [models.Index(condition=models.Q(('to_do', ''), _negated=True), fields=['id'], name='found_payments_to_do')],
                'constraints': [models.UniqueConstraint(fields=('provider', 'ref'), name='payment_found_once')],
            },
        ),
    ]
